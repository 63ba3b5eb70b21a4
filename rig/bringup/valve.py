"""`gridrig calibrate valve`: gives counted drops, and asks what they weigh."""

from collections.abc import Callable, Sequence

from hardware_configs.calibration import dated
from hardware_configs.errors import InputError
from rig.bringup.bench import Bench
from rig.bringup.board import opened_board
from rig.bringup.person import Request, expect_consent
from rig.bringup.valve_fit import fit, water_ul
from rig.devices.arduino.board import Board
from rig.devices.arduino.events import Answer, Lost, Pulse
from rig.devices.arduino.protocol import LONGEST_VALVE_MS

_USUAL_MS = (30.0, 60.0, 100.0, 150.0)
_PRIMING_PULSES = 10
# The board lets the valve be open a quarter of the time, and the tube needs a moment to settle.
_PERIOD_OVER_OPEN, _SHORTEST_PERIOD_MS = 4.5, 200
_CLOCK_SETTLING_S = 0.6
_EXAMPLE_UL = 10
_TRIES_TO_TYPE = 10
# The board's clock may run fast, and a pulse that it cuts short stops the calibration.
_LONGEST_MS = 0.98 * LONGEST_VALVE_MS


def opening_times(asked_ms: Sequence[float] | None) -> list[float]:
    times_ms = sorted(set(asked_ms or _USUAL_MS))
    if not all(1 <= open_ms <= _LONGEST_MS for open_ms in times_ms):
        raise InputError(f"--open-ms: give times from 1 to {_LONGEST_MS:g}.")
    if not 3 <= len(times_ms) <= 8 or times_ms[-1] < 2 * times_ms[0]:
        raise InputError(
            "--open-ms: give it 3 to 8 times, with different values, the longest at least twice "
            "the shortest. Fewer or closer points could not show a bad fit."
        )
    return times_ms


def calibrate(bench: Bench, times_ms: Sequence[float], pulses: int) -> dict[str, float | str]:
    """The rig file's new values. Raises InputError if the weights are not on a line."""
    arduino = bench.rig.arduino
    with opened_board(bench) as board:
        board.connect()
        board.wait(_CLOCK_SETTLING_S)

        def ask(request: Request) -> str:
            return bench.ask(request, lambda: board.wait(0.01))

        warning = (
            f"The valve will open {_PRIMING_PULSES + pulses * len(times_ms)} times. TAKE THE "
            "ANIMAL OFF THE RIG, fill the reservoir with water to its usual level, and put a cup "
            "under the spout.\nPress Enter to fill the tube, or Ctrl-C to stop."
        )
        expect_consent(ask(Request(warning)))
        _give(bench, board, times_ms[-1], _PRIMING_PULSES)
        drops_ul = {}
        for open_ms in times_ms:
            text = f"\nTare the cup, put it back, and press Enter for {pulses} × {open_ms:g} ms."
            expect_consent(ask(Request(text, "tare")))
            _give(bench, board, open_ms, pulses)
            drops_ul[open_ms] = _weigh_ul(ask) / pulses
            print(f"{open_ms:g} ms gives {drops_ul[open_ms]:.2f} µl.", flush=True)
    valve = fit(drops_ul)
    worst = max(abs(valve.volume_ul(ms) / drop_ul - 1) for ms, drop_ul in drops_ul.items())
    print(
        f"\nThe line fits to {worst:.1%}, for drops of {min(drops_ul.values()):.1f} to "
        f"{max(drops_ul.values()):.1f} µl. {_EXAMPLE_UL} µl takes "
        f"{valve.open_ms(_EXAMPLE_UL):.1f} ms; it was {arduino.valve.open_ms(_EXAMPLE_UL):.1f}."
    )
    return {
        "arduino.valve.ul_per_ms": valve.ul_per_ms,
        "arduino.valve.dead_ms": valve.dead_ms,
        "arduino.valve.calibrated": dated(simulated=arduino.simulated),
    }


def _weigh_ul(ask: Callable[[Request], str]) -> float:
    text = "Catch the last drop. What does the water weigh, in grams?"
    for _ in range(_TRIES_TO_TYPE):
        if (volume_ul := water_ul(ask(Request(text, "weigh")))) is not None:
            return volume_ul
        text = "Type a weight, such as 0.25 or 250 mg."
    raise InputError("Nothing was saved: no weight was typed.")


def _give(bench: Bench, board: Board, open_ms: float, pulses: int) -> None:
    """Exactly so many drops. One in doubt is never made up for: it spoils the batch."""
    period_s = max(_SHORTEST_PERIOD_MS, _PERIOD_OVER_OPEN * open_ms) / 1000
    for number in range(1, pulses + 1):
        board.link.pulse(Pulse("valve", open_ms, bench.clock()), bench.clock())
        events = board.wait(period_s)
        while not (outcomes := [event.outcome for event in events if isinstance(event, Answer)]):
            events += board.wait(0.01)
        if outcomes != ["done"] or any(isinstance(event, Lost) for event in events):
            raise InputError(
                f"Nothing was saved: the Arduino did not confirm drop {number} of {pulses}. Run "
                "`gridrig check`; if the valve resets the board, fit a diode and its own supply."
            )
