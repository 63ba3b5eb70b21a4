import numpy as np
import pytest
from msgspec.structs import replace

from hardware_configs.loader import load_experiment, load_rig
from online_analysis.monitor.node import Monitor
from rig.runtime.messages.behaviour import Poses, Scene
from rig.runtime.node import Setup
from rig.runtime.wires import MemoryWires

START_NS = 500 * 10**9


PROTOCOL = """
based_on = "open-field"
blocks = [
    { name = "baseline", minutes = 4 },
    { name = "infusion", kind = "infusion" },
    { name = "retraction", kind = "rest", minutes = 0.25 },
    { name = "early", minutes = 2 },
    { name = "late", minutes = 2.5 },
]
""" + "".join(
    f"""
[[infusions]]
drug = "muscimol"
side = "{side}"
volume_ul = 0.25
rate_ul_min = 1.0
retract_after_minutes = 0.1
"""
    for side in ("left", "right")
)


class Console:
    """A monitor on a clock that the test turns, with the messages that it has sent."""

    def __init__(self, qtbot, setup, attached):
        self._qtbot, self.setup, self.sent = qtbot, setup, []
        self.now_ns, setup.clock = setup.start_ns, lambda: self.now_ns
        self.node = Monitor(setup, attached=attached)
        self.window, self.state = self.node.window, self.node.state
        self.node.start(self.now_ns)

    def ns(self, t_s):
        return self.setup.start_ns + round(t_s * 1e9)

    def hear(self, *messages):
        for message in messages:
            assert type(message) in self.node.subscribes
            self.node.handle(message, self.now_ns)

    def show(self, t_s=None, view=None):
        """Let it draw at this time; by default one second on. Gives the view on show."""
        self.now_ns = self.now_ns + 10**9 if t_s is None else self.ns(t_s)
        if view:
            self.window.show_view(view)
        self.node._rested_at = 0
        self.sent += self.node.tick(self.now_ns)
        assert not [m for m in self.sent if "failed to draw" in getattr(m, "text", "")]
        return self.window.view

    def press(self, *keys):
        """Type, wherever the keyboard's focus is. Gives what the window then sends."""
        for key in keys:
            strike = self._qtbot.keyClicks if isinstance(key, str) else self._qtbot.keyClick
            strike(self.window.focusWidget() or self.window, key)
        return self.requests()

    def requests(self):
        before = len(self.sent)
        self.show((self.now_ns - self.setup.start_ns) / 1e9)
        return self.sent[before:]

    def reading(self, name):
        part = self.window.bar.figures[name]
        return part.value.text, part.detail.text

    def scene(self, t_s=0.0, **changes):
        scene = Scene(
            self.ns(t_s), 0, self.ns(0), None, False, False, 1, 0, (), 1, "standard", 0, 0, 0
        )
        return replace(scene, **changes)

    def poses(self, t_s, x_cm, y_cm=0.0, speed_cm_s=20.0, heading_deg=0.0, block=0, segment=0):
        times_ns = self.setup.start_ns + np.round(t_s * 1e9).astype(np.int64)
        columns = times_ns, 0, x_cm, y_cm, heading_deg, speed_cm_s, segment, block, True, 0, 0, 0, 0
        return Poses(int(times_ns[-1]), *map(np.array, np.broadcast_arrays(*columns)))


@pytest.fixture
def console(qtbot, tmp_path):
    consoles, protocol = [], tmp_path / "protocol.toml"
    protocol.write_text(PROTOCOL)

    def open_console(experiment="track", rig="simulated", *, attached=False, **changes):
        if isinstance(experiment, str):
            experiment = load_experiment(protocol if experiment == "protocol" else experiment)
        setup = Setup(
            load_rig(rig) if isinstance(rig, str) else rig,
            experiment,
            MemoryWires(),
            tmp_path,
            **{"headless": False, "start_ns": START_NS, "processes": ("task", "ephys")} | changes,
        )
        consoles.append(Console(qtbot, setup, attached))
        return consoles[-1]

    yield open_console
    for each in consoles:
        each.node.close()
