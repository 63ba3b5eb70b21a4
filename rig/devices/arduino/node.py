"""The Arduino process: pulses on request, sync pulses of its own, and the inputs' edges."""

from collections import OrderedDict
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal, cast

from hardware_configs.errors import InputError
from rig.devices.alarms import Alarms
from rig.devices.arduino.board import Board
from rig.devices.arduino.events import Answer, Connected, Edge, Event, Lost, Pulse
from rig.devices.arduino.protocol import INPUTS, LONGEST_VALVE_MS
from rig.devices.arduino.sync import SyncSchedule
from rig.runtime.messages.board import (
    Actuate,
    Actuated,
    BoardState,
    Input,
    InputEdge,
    SyncBurst,
    SyncPulse,
)
from rig.runtime.node import Messages, Node, Setup
from rig.runtime.wires import DeviceError, Wire

_SECOND_NS = 1_000_000_000
_REMEMBERED_IDS = 10_000
_NOISY_FRAMES_PER_S = 3
_LINK, _LOST, _LINE, _PULSE = "arduino", "arduino lost", "arduino line", "arduino pulse"
_NAMES = {"valve": "reward", "tone": "tone", "ttl": "TTL pulse"}
_TROUBLE = {
    "capped": "was cut to the board's longest. Ask for less, or check the calibration.",
    "over_duty": "was refused: that output has been on too much of the time. Check the task.",
    "not_sent": "was not given: it could not reach the board in time.",
    "unconfirmed": "may not have been given. It is not repeated.",
}


class ArduinoNode(Node):
    subscribes = (Actuate, SyncBurst)
    tick_s = 0.01

    def __init__(self, setup: Setup, board: Board) -> None:
        self._setup, self._settings = setup, setup.rig.arduino
        self._board, self._link = board, board.link
        self._alarms = Alarms()
        self._ids: OrderedDict[str, None] = OrderedDict()
        self._levels: dict[str, bool] = {}
        self._report_ns = self._bad_frames = 0
        self.early_events: list[Event] = []

    def start(self, now_ns: int) -> Messages:
        self._report_ns = now_ns + _SECOND_NS
        # Even with a fixed seed, no two real sessions may share a pattern.
        self._sync = SyncSchedule(self._settings, f"{self._setup.seed} {now_ns}")
        if self._setup.life:
            for key in (_LINK, _LOST, _LINE, _PULSE):
                self._alarms.inherit(key, now_ns)
        return self._tell(self.early_events + self._board.tick(now_ns), now_ns)

    def handle(self, message: Actuate | SyncBurst, now_ns: int) -> Messages:
        if isinstance(message, SyncBurst):
            self._sync.burst()
        elif message.id not in self._ids:
            output, width_ms = message.output, message.duration_ms
            if output == "valve" and message.volume_ul > 0:
                width_ms = self._settings.valve.open_ms(message.volume_ul)
            # Nothing may come before this write: the animal is waiting for it.
            pulse = Pulse(output, width_ms, message.t_ns, message.frequency_hz, message)
            self._link.pulse(pulse, now_ns)
            self._ids[message.id] = None
            if len(self._ids) > _REMEMBERED_IDS:
                self._ids.popitem(last=False)
        return ()

    def sources(self) -> Iterable[Wire]:
        return (self._board.port.wire,) if self._board.port.wire else ()

    def poll(self, now_ns: int) -> Messages:
        events = self._board.poll()
        return self._tell(events, now_ns) if events else ()

    def tick(self, now_ns: int) -> Messages:
        if self._link.clock_settled and self._sync.is_due(now_ns):
            self._link.pulse(Pulse("sync", self._settings.sync_pulse_ms, now_ns), now_ns)
        events = self._board.tick(now_ns)
        if now_ns < self._report_ns:
            return self._tell(events, now_ns) if events else ()
        self._report_ns = now_ns + _SECOND_NS
        return [*self._tell(events, now_ns), *self._report(now_ns)]

    def stop(self, now_ns: int) -> Messages:
        events = self._board.poll() + self._board.close()
        return [message for message in self._tell(events, now_ns) if message.topic != "alarm"]

    def close(self) -> None:
        self._board.close()

    def _tell(self, events: list[Event], now_ns: int) -> Messages:
        for event in events:
            match event:
                case Answer(pulse=Pulse(tag=Actuate() as command)):
                    yield from self._answer(command, event, now_ns)
                case Answer(outcome="done"):
                    yield SyncPulse(event.t_ns, event.board_us)
                case Edge() if event.line in INPUTS:
                    yield self._edge(event)
                case Connected():
                    self._sync.burst()
                    yield from self._alarms.set(_LINK, "", now_ns)
                    for line in INPUTS:  # one that changed while the board was away
                        high = line in event.high_inputs
                        if self._levels.setdefault(line, high) != high:
                            yield self._edge(Edge(line, high, now_ns, 0))
                case Lost():
                    text = f"The link to the Arduino broke: {event.reason}. Its outputs went off."
                    yield from self._alarms.passing(_LOST, text, now_ns)

    def _edge(self, edge: Edge) -> InputEdge:
        self._levels[edge.line] = edge.high
        inverted = edge.line == "lick" and self._settings.lick_active_low
        return InputEdge(edge.t_ns, cast(Input, edge.line), edge.high != inverted, edge.board_us)

    def _answer(self, command: Actuate, answer: Answer, now_ns: int) -> Messages:
        status: Literal["done", "refused", "unknown"] = "done" if answer.width_ms else "refused"
        width_ms = answer.width_ms
        if answer.outcome == "unconfirmed":
            status, width_ms = "unknown", answer.pulse.width_ms
        volume_ul = 0.0
        if command.output == "valve" and width_ms:
            volume_ul = round(self._settings.valve.volume_ul(width_ms), 3)
        yield Actuated(
            answer.t_ns, command.id, command.output, status,
            round(width_ms, 2), volume_ul, answer.written_ns, answer.board_us,
        )  # fmt: skip
        if answer.outcome in _TROUBLE:
            text = f"A {_NAMES.get(command.output, 'puff of air')} {_TROUBLE[answer.outcome]}"
            yield from self._alarms.passing(_PULSE, text, now_ns)

    def _report(self, now_ns: int) -> Messages:
        link = self._link
        yield BoardState(
            now_ns,
            connected=link.connected,
            firmware=link.version,
            round_trip_ms=link.round_trip_ns / 1e6,
            clock_error_ppm=(1000 / link.clock.ns_per_us - 1) * 1e6,
            clock_uncertainty_ms=link.clock.uncertainty_ns / 1e6,
            bad_frames=link.bad_frames,
            repeats=link.repeats,
            missed_edges=link.missed_changes,
        )
        if not link.connected:
            text = f"No rewards, licks or sync pulses: {self._board.problem()}"
            yield from self._alarms.set(_LINK, text, now_ns)
        elif link.bad_frames - self._bad_frames >= _NOISY_FRAMES_PER_S:
            text = "Bytes to and from the Arduino are being damaged. Check its cable and earth."
            yield from self._alarms.passing(_LINE, text, now_ns)
        self._bad_frames = link.bad_frames
        yield from self._alarms.expire(now_ns)


def _check_rewards(setup: Setup) -> None:
    sizes_ul = [rule.reward_ul for rule in setup.experiment.rules if rule.reward_ul]
    for volume_ul in (setup.experiment.task.reward_ul, *sizes_ul):
        open_ms = setup.rig.arduino.valve.open_ms(volume_ul)
        if not 0 < open_ms <= LONGEST_VALVE_MS:
            raise DeviceError(
                f"arduino.valve: a reward of {volume_ul:g} µl would open it for {open_ms:.0f} ms, "
                f"and the board allows up to {LONGEST_VALVE_MS}. Change the reward's size, or the "
                "reservoir's height and then run `gridrig calibrate valve`."
            )


def build(setup: Setup) -> Node:
    _check_rewards(setup)
    board = Board(setup.rig.arduino, setup.wires, lambda: setup.clock())
    node = ArduinoNode(setup, board)
    if setup.life:
        # In mid-session a missing board is an alarm, and no reason to stop recording.
        with suppress(InputError):
            board.open()
        return node
    board.open()
    # A simulated board answers only once the session runs.
    if not setup.rig.arduino.simulated and not setup.virtual:
        node.early_events = board.connect()
    return node
