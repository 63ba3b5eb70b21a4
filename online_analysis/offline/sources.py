"""Sessions and other labs' files, read into one shape."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np

from hardware_configs.analysis import Analysis
from hardware_configs.errors import InputError
from online_analysis.blocks.plan import BlockPlan, binning_for, plan_blocks, running_speeds_cm_s
from online_analysis.blocks.poses import Paths
from online_analysis.blocks.spans import Spans
from online_analysis.patch.precession import session_lfp_theta
from online_analysis.spatial import downsample
from online_analysis.spatial.arena import Arena
from online_analysis.spatial.lfp import LfpSpectra
from online_analysis.spatial.track import long_axis
from online_analysis.spatial.trajectory import MAX_GAP_S, Trajectory, make_trajectory
from rig.recordings import Recording
from rig.runtime.messages.behaviour import Poses
from rig.runtime.messages.ephys import SortingModel
from rig.runtime.messages.patch import PatchCell
from rig.session.ephys import SessionEphys
from rig.session.infusions import SessionInfusions
from rig.session.reader import Session

MAX_TRACK_CM = 20_000


@dataclass(frozen=True, eq=False)
class Source:
    """One session or recording, on its own clock, which starts `start_s` after the first one's.

    `theta_phase` gives times, and the LFP's analytic signal at them, if there is an LFP.
    """

    name: str
    blocks: list[tuple[BlockPlan, Trajectory]]
    spikes: dict[str, np.ndarray]
    lfp: LfpSpectra
    spans: Spans = field(default_factory=lambda: Spans(0))
    hippocampal: frozenset[str] = frozenset()
    time_zero_s: float | None = None
    start_s: float = 0.0
    theta_phase: Callable[[], tuple[np.ndarray, np.ndarray] | None] = lambda: None
    notes: tuple[str, ...] = ()


def from_sessions(
    sessions: Sequence[Session], settings: Analysis, phy: Path | None = None
) -> list[Source]:
    """Sessions of one animal, in the order in which they were recorded."""
    sessions = sorted(sessions, key=lambda session: session.started)
    for one, other in itertools.pairwise(sessions):
        if one.animal != other.animal:
            raise InputError(
                f"{one.folder} is of animal {one.animal}, and {other.folder} of {other.animal}. "
                "Analyse one animal at a time."
            )
        if (one.started, one.start_ns) == (other.started, other.start_ns):
            raise InputError(f"{one.folder} and {other.folder} are the same session. Name it once.")
    return [_from_session(session, sessions, settings, phy) for session in sessions]


def _from_session(
    session: Session, every: Sequence[Session], settings: Analysis, phy: Path | None
) -> Source:
    ephys, plans = SessionEphys(session, phy), plan_blocks(session.experiment, settings)
    paths, spans, lfp = (
        Paths(plans, settings, session.start_ns),
        Spans(session.start_ns),
        LfpSpectra(),
    )
    for poses in session.messages(Poses):
        paths.add(poses)
    blocks = [(plans[index], path.without(ephys.gaps_s)) for index, path in paths.take_all()]
    for cell in session.messages(PatchCell):
        spans.take(cell)
    for model in session.messages(SortingModel):
        spans.take(model)
    stretches = ephys.signal("lfp")
    has_lfp = bool(stretches)
    for stretch in stretches:
        lfp.add(stretch.start_s, stretch.rate_hz, stretch.values)
    name, notes = session.folder.resolve().name, []
    if not session.complete:
        notes.append(f"{name} was cut short or is damaged. All that could be read is analysed.")
    if not ephys.units:
        notes.append(f"{name} has no units.")
    elif (unheard_s := float(np.diff(ephys.gaps_s).sum())) >= 5:
        notes.append(
            f"In {name} the cells were not heard for {unheard_s:.0f} s, which is left out."
        )
    return Source(
        name,
        [(plan, path) for plan, path in blocks if len(path)],
        {unit.name: unit.times_s for unit in ephys.units},
        lfp,
        spans,
        frozenset(unit.name for unit in ephys.units if unit.hippocampal),
        SessionInfusions(session).time_zero_s(other for other in every if other is not session),
        (session.started - every[0].started).total_seconds(),
        cache(lambda: session_lfp_theta(session) if has_lfp else None),
        tuple(notes),
    )


def from_recording(
    recording: Recording,
    name: str,
    settings: Analysis,
    *,
    arena: Arena | None = None,
    is_track: bool | None = None,
) -> Source:
    """A path much longer than wide is taken as a track, and turned to lie along x."""
    max_gap_s = max(MAX_GAP_S, 2.5 * float(np.median(np.diff(recording.t_s))))

    def path_of(turn_deg: float, *, on_track: bool) -> Trajectory:
        place = (recording.x_cm + 1j * recording.y_cm) * np.exp(-1j * np.radians(turn_deg))
        heading_deg = None if on_track else recording.heading_deg
        speeds = running_speeds_cm_s(settings, is_track=on_track)
        return make_trajectory(
            recording.t_s,
            place.real,
            place.imag,
            heading_deg,
            running_cm_s=speeds,
            max_gap_s=max_gap_s,
        )

    path, notes = path_of(0, on_track=False), []
    angle_deg, looks_like_track = long_axis(path)
    is_track = looks_like_track if is_track is None else is_track
    if is_track:
        turn_deg = angle_deg if abs(angle_deg) > 5 and arena is None else 0.0
        path = path_of(turn_deg, on_track=True)
        notes.append(f"The path is analysed as a track, along {turn_deg:.0f}° from the x axis.")
    _check_running(path, name, is_track=is_track)
    arena = arena or Arena.around(path)
    if is_track and arena.size_cm[0] > MAX_TRACK_CM:
        raise InputError(
            f"{name}: the track is over {MAX_TRACK_CM / 100:g} m. Check --length-unit."
        )
    plan = BlockPlan(0, "recording", binning_for(arena, settings, is_track=is_track))
    if (outside := np.mean(plan.binning.bins(path)[path.running] < 0)) > 0.05:
        notes.append(f"{outside:.0%} of the running lies outside --arena, and is in no map.")
    lfp = LfpSpectra()
    if recording.lfp:
        lfp.add(0.0, recording.lfp.rate_hz, recording.lfp.samples)
    return Source(name, [(plan, path)], recording.spikes, lfp, notes=tuple(notes))


def _check_running(path: Trajectory, name: str, *, is_track: bool) -> None:
    if not path.running.any():
        raise InputError(
            f"{name}: the animal never runs at a speed that is analysed. "
            "Check --length-unit, --time-unit and --min-speed-cm-s."
        )
    if (speed_cm_s := np.median(path.speed_cm_s)) > (150 if is_track else 70):
        raise InputError(
            f"{name}: the animal's median speed is {speed_cm_s:.0f} cm/s. "
            "Say what the positions are in with --length-unit, such as --length-unit mm."
        )


def downsampled(source: Source, rate_hz: float | None, speed_cm_s: float | None) -> Source:
    """The same with only slow running, and then with fewer spikes in each block."""
    blocks, spikes, notes = source.blocks, source.spikes, list(source.notes)
    if speed_cm_s is not None:
        slowed = [(plan, downsample.to_speed(path, speed_cm_s)) for plan, path in blocks]
        blocks = [(plan, path) for plan, path in slowed if len(path)]
        if not blocks:
            raise InputError(f"{source.name} has no running that slow. Raise --downsample-cm-s.")
        notes.append(f"{source.name} is down-sampled to a median speed of {speed_cm_s:g} cm/s.")
    if rate_hz is not None:

        def thinned(name: str) -> np.ndarray:
            heard = [path.between(*source.spans.of(name)) for _, path in blocks]
            parts = (
                downsample.to_rate(p.tracked(spikes[name]), p.duration_s, rate_hz) for p in heard
            )
            return np.concatenate([np.empty(0), *parts])

        spikes = {name: thinned(name) for name in spikes}
        notes.append(f"{source.name} is down-sampled to a mean rate of {rate_hz:g} Hz.")
    return replace(source, blocks=blocks, spikes=spikes, notes=tuple(notes))
