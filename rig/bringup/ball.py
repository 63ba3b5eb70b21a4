"""`gridrig calibrate ball`: asks for known turns, and counts."""

import math

from hardware_configs.calibration import dated
from hardware_configs.errors import InputError
from rig.bringup.ball_fit import Turn, check_turn, fit
from rig.bringup.bench import Bench
from rig.bringup.mice import Mice, key_of, mice_of
from rig.bringup.person import DIRECTIONS, Axis, Request
from rig.runtime.wires import DeviceError

_CM_AN_INCH = 2.54
# Each step's axis, its sign, and where a mark passes once a turn.
_STEPS: dict[str, list[tuple[Axis, int, str]]] = {
    "ball": [("pitch", 1, "the top"), ("roll", 1, "the top"), ("yaw", 1, "the back")],
    "wheel": [("pitch", 1, "the top"), ("pitch", -1, "the top")],
}


def calibrate(bench: Bench, turns: int) -> dict[str, float | str]:
    """The rig file's new values. Raises InputError if the turns do not agree."""
    treadmill = bench.rig.treadmill
    if treadmill.kind == "fictrac":
        raise DeviceError("treadmill.kind: FicTrac has its own calibration. Run its configGui.")
    print(
        f"The {treadmill.kind} is taken to be {treadmill.diameter_cm:g} cm across "
        "(treadmill.diameter_cm). Take the animal off, and put a mark on it.",
        flush=True,
    )
    with mice_of(bench) as mice:
        steps = _STEPS[treadmill.kind]
        made = [_turn(bench, mice, axis, sign * turns, place) for axis, sign, place in steps]
    values: dict[str, float | str] = {}
    for name, mouse in fit(made).items():
        print(
            f"The {name} mouse: {mouse.counts_per_cm:.0f} counts per cm "
            f"({mouse.counts_per_cm * _CM_AN_INCH:.0f} per inch) at {mouse.angle_deg:.1f}°. "
            f"Its two turns agree to {mouse.scale_spread:.1%} and {mouse.angle_spread_deg:.1f}°."
        )
        values[f"treadmill.{name}.counts_per_cm"] = round(mouse.counts_per_cm, 1)
        values[f"treadmill.{name}.angle_deg"] = round(mouse.angle_deg, 1)
    return values | {"treadmill.calibrated": dated(simulated=treadmill.simulated)}


def _turn(bench: Bench, mice: Mice, axis: Axis, turns: int, place: str) -> Turn:
    def idle() -> None:
        mice.listen()
        mice.clear()

    treadmill = bench.rig.treadmill
    bench.ask(Request(f"\nBring the mark to {place}, hold it still, and press Enter."), idle)
    way = DIRECTIONS[axis] if turns > 0 else "backwards"
    count = "1 whole turn" if abs(turns) == 1 else f"{abs(turns)} whole turns"
    text = f"Slowly give it {count} {way}. Hold it still, and press Enter."
    bench.ask(Request(text, "turn", axis, turns), mice.listen)
    mice.listen()
    if any(report.after_loss for reports in mice.reports.values() for report in reports):
        raise InputError("Nothing was saved: some counts were lost. Close other programs.")
    counts = {name: mice.counts[key_of(name)] for name in treadmill.mice()}
    turn = Turn(axis, turns * math.pi * treadmill.diameter_cm, counts)
    check_turn(turn)
    return turn
