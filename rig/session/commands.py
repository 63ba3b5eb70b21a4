"""The command that describes a session."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

_LONGEST_LIST = 12


def info(
    session: Annotated[Path, typer.Argument(help="A session's folder.", show_default=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show what a session holds, and whether it is whole."""
    from rig.session.reader import Session
    from rig.session.status import printable
    from rig.session.summary import summarize

    summary = summarize(Session(session))
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        for label, text in _rows(summary):
            print(f"{label:<12}{printable(text)}")


def _rows(s: dict[str, Any]) -> Iterator[tuple[str, str]]:
    from rig.session.status import clock_text

    clock = ", on a virtual clock" if s["virtual_clock"] else ""
    yield "Session", f"{s['animal']}, {s['experiment']} on {s['rig']}{clock}"
    yield "Started", f"{s['started'][:19].replace('T', ' ')}, for {clock_text(s['duration_s'])}"
    yield "State", f"{'Complete' if s['complete'] else 'INCOMPLETE'}. {s['ended']}"
    yield "Behaviour", f"{s['distance_cm'] / 100:.1f} m, {s['laps']} laps, {s['licks']} licks"
    yield "Given", f"{s['rewards']} rewards ({s['water_ul']:g} µl), {s['air_puffs']} air puffs"
    if s["unconfirmed_commands"]:
        yield "", f"{s['unconfirmed_commands']} commands were not confirmed by the board"
    rates = ", ".join(f"{name} {rate:.0f} Hz" for name, rate in s["sensor_rates_hz"].items())
    yield "Treadmill", rates or "It never moved."
    if (latency := s["loop_latency_ms"])["p50"] is not None:
        yield "Loop", f"{latency['p50']:.2f} ms median, {latency['p99']:.2f} ms at the 99th centile"
    yield "Frames", f"{s['frames']}, {s['late_frames']} late"
    yield "Lost", f"{s['lost_messages']} messages"
    residual = s["sync_residual_ms"]
    yield "Sync", "none" if residual is None else f"{residual:.3f} ms residual"

    def when(item: dict[str, Any]) -> str:
        return clock_text(max(0, item.get("t_s", item.get("from_s", 0))))

    def span(item: dict[str, Any]) -> str:
        return f"from {item['from_s']:.2f} to {item['to_s']:.2f} s"

    lists = {
        "Units": [f"{unit['name']}: {unit['spikes']} spikes" for unit in s["units"]],
        "Losses": [f"{loss['messages']} of {loss['stream']} {span(loss)}" for loss in s["losses"]],
        "Gaps": [f"{gap['sensor']}: {gap['cause']} {span(gap)}" for gap in s["treadmill_gaps"]],
        "Restarts": [f"{when(restart)}  {restart['cause']}" for restart in s["restarts"]],
        "Alarms": [f"{when(alarm)}  {alarm['text']}" for alarm in s["alarms"]],
        "Notes": [f"{when(note)}  {note['text']}" for note in s["notes"]],
    }
    for label, lines in lists.items():
        more = [f"and {len(lines) - _LONGEST_LIST} more; see --json"] * (len(lines) > _LONGEST_LIST)
        for number, line in enumerate(lines[:_LONGEST_LIST] + more):
            yield "" if number else label, line
