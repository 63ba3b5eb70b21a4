"""A cell's figures in words, for the terminal and for plots."""

from collections.abc import Mapping
from typing import Any

LABELS = {
    "resting_mv": ("Resting potential", "{:.1f} mV"),
    "input_resistance_mohm": ("Input resistance", "{:.1f} MΩ"),
    "sag_ratio": ("Sag ratio", "{:.2f}"),
    "access_resistance_mohm": ("Access resistance", "{:.0f} MΩ"),
    "suggested_type": ("Suggested type", "{}"),
    "drift_mv_per_min": ("Drift", "{:+.2f} mV/min"),
    "spike_height_mv": ("Spike height", "{:.0f} mV"),
    "ramp_mv": ("Ramp in fields", "{:+.1f} mV"),
    "theta_change_mv": ("Theta change in fields", "{:+.1f} mV"),
}


def labelled(figures: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A label and a value with its unit, for each key that has a label."""
    return [
        (label, "unknown" if figures[key] is None else form.format(figures[key]))
        for key, (label, form) in LABELS.items()
        if key in figures
    ]
