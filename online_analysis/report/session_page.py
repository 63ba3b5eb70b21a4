"""The report of one session."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from hardware_configs.text import read_text
from online_analysis.offline.as_text import figure
from online_analysis.offline.results import analyze_sources
from online_analysis.offline.sources import from_sessions
from online_analysis.patch.summary import analyze_session
from online_analysis.report import cells
from online_analysis.report.behaviour import RUNNING_CM_S, Behaviour
from online_analysis.report.behaviour_figures import timeline, world_figure
from online_analysis.report.page import (
    Badge,
    Heading,
    Listing,
    Page,
    Part,
    Picture,
    Table,
    counted,
)
from online_analysis.report.quality import Check, Summary, checks_of, verdict_of
from online_analysis.report.sensors import Yaws, measure_yaws, yaw_figure
from rig.session.ephys import SessionEphys
from rig.session.export.contents import simulated_parts
from rig.session.infusions import SessionInfusions
from rig.session.reader import Session
from rig.session.status import clock_text
from rig.session.summary import summarize

_BADGES = {"good": "good", "unknown": "not measured", "caution": "check", "problem": "problem"}


def session_page(session: Session, phy: Path | None, progress: Callable[[int, int], None]) -> Page:
    ephys, infusions = SessionEphys(session, phy), SessionInfusions(session)
    s, behaviour, yaws = summarize(session, ephys), Behaviour(session), measure_yaws(session)
    settings = session.experiment.analysis
    sources = from_sessions([session], settings, phy) if ephys.units else []
    results = analyze_sources(sources, settings, progress)
    patched = analyze_session(session) if session.experiment.patch else None
    checks = checks_of(session, s, ephys.gaps_s, yaws)
    checks += cells.science_checks(results, patched, infusions)
    findings = (
        f"The animal ran {s['distance_cm'] / 100:.1f} m and got {counted(s['rewards'], 'reward')}. "
        + cells.unit_findings(results)
    )
    marks_s: dict[str, Sequence[float]] = {
        "Infusion log": [session.seconds(entry.at_ns) for entry in infusions.log],
        "Notes": [note["t_s"] for note in s["notes"]],
        "Alarms": [alarm["t_s"] for alarm in s["alarms"] if alarm["level"] == "alarm"],
    }
    notes = [(cells.signed_clock(note["t_s"]), note["text"]) for note in s["notes"]]
    simulated = ", ".join(simulated_parts(session))
    return Page(
        title=f"{s['animal']} · {s['experiment']}",
        subtitle=f"{session.started:%A %-d %B %Y, %H:%M} · rig {s['rig']}",
        verdict=verdict_of(checks, findings.strip(), complete=s["complete"]),
        notice=simulated and f"Simulated, not recorded: {simulated}.",
        tiles=_tiles(s),
        sections={
            "Behaviour": list(_behaviour_parts(behaviour, marks_s)),
            "Notes": [Table((), notes)] if notes else ["The operator wrote none."],
            "Infusions": list(cells.infusion_parts(infusions)),
            "Time course": list(cells.time_course_parts(results)),
            "Patched cells": [] if patched is None else list(cells.patch_parts(patched)),
            "Units": list(cells.unit_parts(results)),
            "Quality": list(_quality_parts(checks, s, yaws)),
            "Settings": list(_settings_parts(session, ephys, phy)),
        },
    )


def _tiles(s: Summary) -> list[tuple[str, str]]:
    counts = {
        "Laps": s["laps"],
        "Licks": s["licks"],
        "Air puffs": s["air_puffs"],
        "Units": len(s["units"]),
    }
    return [
        (clock_text(s["duration_s"]), "Duration"),
        (f"{s['distance_cm'] / 100:,.1f} m", "Distance"),
        (f"{s['rewards']:,}", "Rewards"),
        (f"{s['water_ul']:,.0f} µl", "Water"),
        *((f"{count:,}", label) for label, count in counts.items() if count),
    ]


def _behaviour_parts(behaviour: Behaviour, marks_s: dict[str, Sequence[float]]) -> Iterator[Part]:
    if behaviour.path.empty:
        yield "No pose was recorded."
        return
    yield Picture("Speed and events over the session", partial(timeline, behaviour, marks_s))
    yield _block_table(behaviour)
    yield f"Running is anything faster than {RUNNING_CM_S:g} cm/s, and Speed is its mean."
    runs = behaviour.blocks.query("kind == 'run'")
    for (world, shape), blocks in runs.groupby(["world", "world_shape"], sort=False):
        title = f"{'On' if shape == 'track' else 'In'} the {shape}" + (world and f" “{world}”")
        yield Heading(title)
        yield Picture(title, partial(world_figure, behaviour, list(blocks["block"])))
    if len(kinds := behaviour.by_kind_of_trial()):
        columns = {
            "trials": ("Finished", "d"),
            "rewarded": ("Rewarded", ".0%"),
            **({"stopped": ("Stopped in the zone", ".0%")} if behaviour.asks_for_stops else {}),
            "median_s": ("Median length, s", ".1f"),
            "licks": ("Licks per trial", ".1f"),
        }
        rows = [
            (row.Index, *(format(getattr(row, key), form) for key, (_, form) in columns.items()))
            for row in kinds.itertuples()
        ]
        header = ("Kind of trial", *(label for label, _ in columns.values()))
        yield Table(header, rows, numbers=range(1, len(header)))


def _block_table(behaviour: Behaviour) -> Table:
    rows = []
    for block in behaviour.blocks.itertuples():
        share, speed_cm_s = behaviour.running(block.block)
        conditions = [
            block.world or block.world_shape,
            block.dark and "dark",
            block.gain != 1 and f"gain {block.gain:g}",
            block.cue_rotation_deg and f"cues turned {block.cue_rotation_deg:g}°",
        ]
        rows.append((
            block.block_name,
            ", ".join(filter(None, conditions)) if block.kind == "run" else "dark, at rest",
            cells.signed_clock(block.start_s), clock_text(round(block.stop_s - block.start_s)),
            f"{block.distance_cm / 100:.1f}", figure(share, ".0%"), figure(speed_cm_s, ".1f"),
            str(block.rewards), f"{block.water_ul:.0f}", str(block.licks),
        ))  # fmt: skip
    header = (
        "Block", "World", "Start", "Length", "Distance, m", "Running", "Speed, cm/s", "Rewards",
        "Water, µl", "Licks",
    )  # fmt: skip
    return Table(header, rows, numbers=range(2, len(header)))


def _quality_parts(checks: Sequence[Check], s: Summary, yaws: Yaws | None) -> Iterator[Part]:
    yield Table((), [(c.name, Badge(c.level, _BADGES[c.level]), c.text) for c in checks])
    incidents = [(alarm["t_s"], alarm["level"], alarm["text"]) for alarm in s["alarms"]]
    incidents += [(one["t_s"], "restart", one["cause"]) for one in s["restarts"]]
    spans = [(gap, f"Motion from {gap['sensor']} ({gap['cause']})") for gap in s["treadmill_gaps"]]
    spans += [(loss, f"{loss['messages']} of {loss['stream']}") for loss in s["losses"]]
    incidents += [
        (span["from_s"], "loss", f"{what}, from {span['from_s']:.2f} to {span['to_s']:.2f} s.")
        for span, what in spans
    ]
    if incidents:
        yield Heading("Alarms, restarts and losses")
        yield Table((), [(cells.signed_clock(t_s), *words) for t_s, *words in sorted(incidents)])
    if yaws:
        yield Heading("The ball's two mice")
        yield Picture("The yaw that each mouse measured", partial(yaw_figure, yaws))


def _settings_parts(session: Session, ephys: SessionEphys, phy: Path | None) -> Iterator[Part]:
    facts = {
        "Session": session.folder.resolve().name,
        "Started": session.started.isoformat(" ", "seconds"),
        "Experiment": session.experiment.description,
        "Seed": figure(session.experiment.seed, "d"),
        "Recorded with": f"gridrig {session.description.software_version}",
        "Raw data": "\n".join(ephys.recording_folders),
        "Units from": phy and phy.resolve().name,
    }
    yield Table((), [(label, text) for label, text in facts.items() if text])
    for name in ("experiment.toml", "rig.toml"):
        yield Listing(name, read_text(session.folder / name))
