"""A cell's figures in words, for the terminal and for plots."""

from collections.abc import Mapping
from typing import Any

from rig.session.status import clock_text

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
PRECESSIONS = {
    "spikes_vs_lfp": "Spikes against LFP",
    "vm_theta_vs_lfp": "Vm theta against LFP",
    "spikes_vs_vm_theta": "Spikes against Vm theta",
}
NO_CELL = (
    "No patched cell: no break-in was marked, and Vm never stayed below -30 mV. "
    "If there was one, check ephys.vm in the rig file."
)


def labelled(figures: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A label and a value with its unit, for each key that has a label."""
    return [
        (label, "unknown" if figures[key] is None else form.format(figures[key]))
        for key, (label, form) in LABELS.items()
        if key in figures
    ]


def precession_text(figures: Mapping[str, Any]) -> str:
    if figures["slope_deg_per_field"] is None:
        return f"too few points ({figures['n']})"
    p = "p < 0.001" if figures["p"] < 0.001 else f"p = {figures['p']:.2g}"
    return f"{figures['slope_deg_per_field']:+.0f}° per field, r = {figures['r']:.2f}, {p}"


def summary_lines(summary: Mapping[str, Any]) -> list[str]:
    """`summarize_session`'s result, for a person to read."""
    if not summary["cells"]:
        return [NO_CELL]
    lines = []
    for cell in summary["cells"]:
        lines += [cell_heading(cell), *(f"  {label:<24}{text}" for label, text in cell_rows(cell))]
    return lines


def cell_heading(cell: Mapping[str, Any]) -> str:
    """Of one entry in a summary's `cells`."""
    source = "marked" if cell["marked"] else "read from Vm"
    end = "until the end" if cell["lost_s"] is None else "and then lost"
    return (
        f"Patched cell {cell['name']}: break-in at {clock_text(cell['break_in_s'])} ({source}), "
        f"held for {clock_text(round(cell['duration_s']))} {end}"
    )


def cell_rows(cell: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Its figures, each as a label and a text."""
    crossings = sum(len(field["crossings"]) for field in cell["fields"])
    at_rest = sum(step["at_rest"] for step in cell["steps"])
    return [
        ("Action potentials", f"{cell['spikes']}, and {cell['evoked_spikes']} evoked by current"),
        ("Current steps", f"{len(cell['steps'])}, of which {at_rest} at rest"),
        ("Running", clock_text(cell["running_s"])),
        ("Fields", f"{len(cell['fields'])}, with {crossings} crossings in all"),
        *labelled(cell),
        *((label, precession_text(cell["precession"][key])) for key, label in PRECESSIONS.items()),
        *(("Warning", text) for text in cell["problems"].values()),
    ]
