"""The valve's flow and dead time, from the weights of its drops."""

import re
import statistics
import unicodedata
from collections.abc import Mapping

from hardware_configs.arduino import Valve
from hardware_configs.errors import InputError

_WATER_UL_G = 1002.0  # at room temperature
_GRAMS = {"": 1.0, "g": 1.0, "mg": 0.001}
_WEIGHT = re.compile(r"\+?\s*(\d+[.,]?\d*|[.,]\d+)\s*(g|mg|)", re.ASCII)
_MOST_ERROR, _NEGLIGIBLE_UL = 0.05, 0.1
# What the rig file allows.
_MOST_UL_PER_MS, _DEAD_MS = 10, (-50, 100)


def water_ul(typed: str) -> float | None:
    """The volume whose weight is typed as `0.25`, `0,25 g` or `250 mg`; None if it is not one."""
    match = _WEIGHT.fullmatch(unicodedata.normalize("NFKC", typed).strip().lower())
    return float(match[1].replace(",", ".")) * _GRAMS[match[2]] * _WATER_UL_G if match else None


def fit(drops_ul: Mapping[float, float]) -> Valve:
    """A line through the drop's size at each opening time. Raises InputError if it fits badly."""
    if empty_ms := [open_ms for open_ms, drop_ul in drops_ul.items() if drop_ul <= 0]:
        raise _refusal(
            f"{max(empty_ms):g} ms gave no water. Check the reservoir and the valve's power, "
            "or try longer times with --open-ms."
        )
    ul_per_ms, at_zero_ul = statistics.linear_regression(list(drops_ul), list(drops_ul.values()))
    if ul_per_ms <= 0:
        raise _refusal("longer openings gave no more water. Look for a blocked tube or a leak.")
    if ul_per_ms > _MOST_UL_PER_MS:
        raise _refusal(
            f"{ul_per_ms:.0f} µl a millisecond is too much. Were those weights in grams?"
        )
    valve = Valve(float(f"{ul_per_ms:.4g}"), round(-at_zero_ul / ul_per_ms, 2))
    for open_ms, drop_ul in drops_ul.items():
        line_ul = valve.volume_ul(open_ms)
        if abs(drop_ul - line_ul) > max(_MOST_ERROR * drop_ul, _NEGLIGIBLE_UL):
            raise _refusal(
                f"the drops are not on a line: {open_ms:g} ms gave {drop_ul:.2f} µl, where the "
                f"best line has {line_ul:.2f}. Tare before each batch, clear the tube of air, "
                "and look for a mistyped weight."
            )
    if not _DEAD_MS[0] <= valve.dead_ms <= _DEAD_MS[1]:
        raise _refusal(
            f"a dead time of {valve.dead_ms:.0f} ms is not a working valve's. Look for a leak, "
            "and tare the balance with the cup on it."
        )
    return valve


def _refusal(reason: str) -> InputError:
    return InputError(f"Nothing was saved: {reason}")
