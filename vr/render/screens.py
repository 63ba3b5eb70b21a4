"""The screens of the desktop, as X11's RandR extension names and places them."""

import ctypes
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


def list_screens() -> list[Screen]:
    """The desktop's screens from left to right; none if there is no desktop."""
    try:
        x11, randr = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libXrandr.so.2")
    except OSError:
        return []
    x11.XOpenDisplay.restype = x11.XGetAtomName.restype = ctypes.c_void_p
    x11.XDefaultRootWindow.restype = ctypes.c_ulong
    randr.XRRGetMonitors.restype = ctypes.POINTER(_MonitorInfo)
    desktop = ctypes.c_void_p(x11.XOpenDisplay(None))
    if not desktop:
        return []
    count = ctypes.c_int()
    root = ctypes.c_ulong(x11.XDefaultRootWindow(desktop))
    monitors = randr.XRRGetMonitors(desktop, root, True, ctypes.byref(count))
    screens = []
    for info in (monitors[number] for number in range(count.value)):
        text = ctypes.c_void_p(x11.XGetAtomName(desktop, ctypes.c_ulong(info.name)))
        name = ctypes.string_at(text).decode(errors="replace")
        x11.XFree(text)
        screens.append(Screen(name, info.x, info.y, info.width, info.height, bool(info.primary)))
    randr.XRRFreeMonitors(monitors)
    x11.XCloseDisplay(desktop)
    return sorted(screens, key=lambda screen: (screen.x_px, screen.y_px))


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
