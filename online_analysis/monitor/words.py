"""Figures as the window writes them."""

import math

from rig.session.status import clock_text

UNKNOWN = "–"


def clock(seconds: float) -> str:
    """4:07, or 1:04:07."""
    return clock_text(max(0, seconds))


def figure(value: float | None, form: str = "{:.2f}") -> str:
    """A number in this form, with a true minus sign, or a dash if it is unknown."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    return form.format(value).replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
