"""Somewhere to draw with OpenGL: a whole screen, a window, or memory."""

import ctypes
import os
from dataclasses import replace
from types import TracebackType
from typing import Self

import numpy as np
from numpy.typing import NDArray
from panda3d import core

from hardware_configs.display import Display
from rig.runtime.wires import DeviceError
from vr.render.screens import Desktop, Screen, list_screens, screens_filled

INSTALL = "On Debian or Ubuntu: sudo apt install libgl1 libegl1 libgl1-mesa-dri libxrandr2"
_TITLE_BAR_PX = 40
CONFIG = """
notify-level-display fatal
notify-level-device fatal
print-pipe-types false
textures-power-2 none
gl-force-fbo-color false
"""


class Window:
    """Opens as `display.mode` says, or off screen if `headless`. Close it, or use `with`."""

    def __init__(self, display: Display, *, headless: bool = False, title: str = "gridrig") -> None:
        screens = [] if headless or display.mode == "offscreen" else list_screens()
        if display.mode == "fullscreen" and not headless and not screens:
            raise DeviceError(
                'display.mode is "fullscreen", but there is no desktop to show the picture on. '
                "Start from the rig's own desktop (over ssh, export DISPLAY=:0), "
                "or give --headless to draw off screen."
            )
        self.on_screen = bool(screens)
        self.size_px = (display.width_px, display.height_px)
        # Drawing in software, Mesa can free a fence that one of its threads is still unlocking.
        os.environ.setdefault("LP_NUM_THREADS", "0")
        self._gl = _library("libGL.so.1")
        properties = core.WindowProperties(size=self.size_px, title=title, fixed_size=True)
        self.filled: list[Screen] = []  # the animal's screens
        if display.mode == "fullscreen" and screens:
            self.filled = filled = screens_filled(display, screens)
            properties.origin = (filled[0].x_px, filled[0].y_px)
            properties.undecorated = properties.cursor_hidden = True
            properties.z_order = core.WindowProperties.Z_top
            # A window manager's full screen stops at the edge of one screen.
            properties.fullscreen = len(filled) == 1
        elif screens and screens[0].width_px > display.width_px:
            # At the right edge, where the operator's window is least likely to cover it.
            right_px = screens[0].x_px + screens[0].width_px
            properties.origin = (right_px - display.width_px, screens[0].y_px + _TITLE_BAR_PX)
        core.load_prc_file_data("gridrig", f"{CONFIG}sync-video {int(display.vsync)}")
        self.engine, self.output = _open(properties, self.on_screen)
        self.gsg = self.output.get_gsg()
        # The graphics card, or the software with which the processor does its work.
        self.driver: str = self.gsg.driver_renderer
        self.software = any(n in self.driver.lower() for n in ("llvmpipe", "softpipe", "software"))
        self._held: set[str] = set()
        self._desktop = Desktop() if self.on_screen else None
        self.output.set_clear_color_active(True)
        self.output.set_clear_color((0, 0, 0, 1))
        if self.on_screen:
            self.output.set_close_request_event("close")

    def draw(self) -> None:
        """Draw a frame, and wait until it is on the screen."""
        self.engine.render_frame()
        self.engine.flip_frame()
        # Without this the driver queues frames, and each one in the queue is a frame of delay.
        self._gl.glFinish()
        # Panda keeps every transform that it has seen until it is asked to let go.
        core.TransformState.garbage_collect()
        core.RenderState.garbage_collect()

    def pixels(self) -> NDArray[np.uint8]:
        """The last frame: rows from the top, columns from the left, red, green and blue."""
        shot = self.output.get_screenshot()
        flat = np.frombuffer(shot.get_ram_image_as("RGB"), np.uint8)
        return flat.reshape(shot.get_y_size(), shot.get_x_size(), 3)[::-1].copy()

    def presses(self) -> list[str]:
        """The keys pressed or repeated since the last call, such as "a" or "shift-arrow_up".

        The window's close button counts as "escape": a stray click must not blank the dome.
        """
        if not self.on_screen:
            return []
        pressed, events = [], core.EventQueue.get_global_event_queue()
        while not events.is_queue_empty():
            if events.dequeue_event().name == "close":
                pressed.append("escape")
        for event in self.output.get_input_device(0).get_button_events().events:
            if event.type in (core.ButtonEvent.T_down, core.ButtonEvent.T_repeat):
                pressed.append("shift-" * self.held("shift") + event.button.name)
                self._held.add(event.button.name)
            elif event.type == core.ButtonEvent.T_up:
                self._held.discard(event.button.name)
        return pressed

    def held(self, *keys: str) -> bool:
        """Whether any of these keys was down at the last call of `presses`."""
        return not self._held.isdisjoint(keys)

    def tend(self) -> str:
        """Keep the screen awake. Returns why the animal may not see the picture, or else ""."""
        if self._desktop is None:
            return ""
        if not self.output.is_valid():
            raise RuntimeError("the animal's window was destroyed")
        self._desktop.keep_awake()
        if not self.filled:
            return ""
        present = [replace(screen, primary=False) for screen in self._desktop.screens()]
        for screen in self.filled:
            if replace(screen, primary=False) not in present:
                return f"The animal's screen, {screen.name}, has gone or changed. Check its cable."
        properties = self.output.get_properties()
        if properties.minimized or tuple(properties.size) != self.size_px:
            return "The animal's picture no longer fills its screen. Bring its window back."
        return ""

    def close(self) -> None:
        if self._desktop:
            self._desktop.close()
        self.engine.remove_all_windows()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self.close()


def _library(name: str) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(name)
    except OSError:
        raise DeviceError(f"Drawing needs {name}, which is not installed. {INSTALL}") from None


def _open(
    properties: core.WindowProperties, on_screen: bool
) -> tuple[core.GraphicsEngine, core.GraphicsOutput]:
    if not on_screen:
        _library("libEGL.so.1")
    module = "pandagl" if on_screen else "p3headlessgl"
    pipe = core.GraphicsPipeSelection.get_global_ptr().make_module_pipe(module)
    if pipe is not None and pipe.is_valid():
        engine = core.GraphicsEngine(pipe)
        buffers = core.FrameBufferProperties()
        buffers.rgb_color, buffers.back_buffers = True, int(on_screen)
        buffers.set_rgba_bits(8, 8, 8, 0)
        flags = pipe.BF_require_window if on_screen else pipe.BF_refuse_window
        output = engine.make_output(pipe, "picture", 0, buffers, properties, flags)
        engine.open_windows()
        if output is not None and output.is_valid() and output.get_gsg().supports_glsl:
            return engine, output
    place = "in a window" if on_screen else "off screen"
    raise DeviceError(f"OpenGL could not draw {place}: no working graphics driver. {INSTALL}")
