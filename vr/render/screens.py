"""The screens of the desktop, as X11's RandR extension names and places them."""

import ctypes
from contextlib import closing
from dataclasses import dataclass

from hardware_configs.display import Display
from rig.runtime.wires import DeviceError


@dataclass(frozen=True)
class Screen:
    name: str
    x_px: int
    y_px: int
    width_px: int
    height_px: int
    primary: bool = False

    def __str__(self) -> str:
        return f"{self.name} ({self.width_px} × {self.height_px})"


class _MonitorInfo(ctypes.Structure):
    """XRRMonitorInfo of Xrandr.h."""

    _INTEGERS = "primary automatic noutput x y width height mwidth mheight"
    _fields_ = [
        ("name", ctypes.c_ulong),
        *((name, ctypes.c_int) for name in _INTEGERS.split()),
        ("outputs", ctypes.c_void_p),
    ]


class Desktop:
    """A connection to the desktop. If there is none, it has no screens."""

    def __init__(self) -> None:
        self._handle = ctypes.c_void_p()
        try:
            self._x11, self._randr = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libXrandr.so.2")
        except OSError:
            return
        self._x11.XOpenDisplay.restype = self._x11.XGetAtomName.restype = ctypes.c_void_p
        self._x11.XDefaultRootWindow.restype = ctypes.c_ulong
        self._randr.XRRGetMonitors.restype = ctypes.POINTER(_MonitorInfo)
        self._handle = ctypes.c_void_p(self._x11.XOpenDisplay(None))

    def screens(self) -> list[Screen]:
        """From left to right."""
        if not self._handle:
            return []
        count = ctypes.c_int()
        root = ctypes.c_ulong(self._x11.XDefaultRootWindow(self._handle))
        monitors = self._randr.XRRGetMonitors(self._handle, root, True, ctypes.byref(count))
        screens = [
            Screen(self._text(m.name), m.x, m.y, m.width, m.height, bool(m.primary))
            for m in (monitors[number] for number in range(count.value))
        ]
        self._randr.XRRFreeMonitors(monitors)
        return sorted(screens, key=lambda screen: (screen.x_px, screen.y_px))

    def keep_awake(self) -> None:
        """Put off the screen saver, for which the grabbed mice do not count as anyone's input."""
        if self._handle:
            self._x11.XResetScreenSaver(self._handle)
            self._x11.XFlush(self._handle)

    def close(self) -> None:
        if self._handle:
            self._x11.XCloseDisplay(self._handle)
        self._handle = ctypes.c_void_p()

    def _text(self, atom: int) -> str:
        text = ctypes.c_void_p(self._x11.XGetAtomName(self._handle, ctypes.c_ulong(atom)))
        name = ctypes.string_at(text).decode(errors="replace")
        self._x11.XFree(text)
        return name


def list_screens() -> list[Screen]:
    """The desktop's screens from left to right; none if there is no desktop."""
    with closing(Desktop()) as desktop:
        return desktop.screens()


def screens_filled(display: Display, screens: list[Screen]) -> list[Screen]:
    """The chosen screen, and those to its right that a picture for several monitors runs over."""
    found = ", ".join(map(str, screens))
    if display.screen:
        choices = [screen for screen in screens if screen.name.lower() == display.screen.lower()]
    else:
        choices = [screen for screen in screens if not screen.primary] or screens
    if not choices:
        raise DeviceError(
            f"display.screen: no screen is called {display.screen!r}. "
            f"Plug it in and switch it on, or choose one of {found}."
        )
    for first in choices:
        right_px = first.x_px + display.width_px
        row = [s for s in screens if s.y_px == first.y_px and first.x_px <= s.x_px < right_px]
        if row[-1].x_px + row[-1].width_px == right_px and all(
            screen.height_px == display.height_px for screen in row
        ):
            return row
    raise DeviceError(
        f"display.width_px and display.height_px: a picture of {display.width_px} × "
        f"{display.height_px} does not fill {' or '.join(map(str, choices))}. Give the screen's "
        f"own size, or choose another with display.screen: there are {found}."
    )
