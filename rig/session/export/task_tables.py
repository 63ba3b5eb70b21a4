"""What the task and the animal did, as tables. The glossary describes their columns."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rig.runtime.messages.behaviour import PlacedZone, Scene, TaskEvent
from rig.runtime.messages.board import Actuate, Actuated, InputEdge
from rig.session.reader import Session


def table(rows: Iterable[tuple[Any, ...]], **types: type) -> pd.DataFrame:
    """Rows under columns of these types, also when there are none. A float may be None."""
    return pd.DataFrame(list(rows), columns=list(types)).astype(types)


class TaskTables:
    """Blocks and trials are read from scenes, which repeat, so a lost message loses none."""

    def __init__(self, session: Session) -> None:
        self._session = session

    @cached_property
    def events(self) -> pd.DataFrame:
        events = self._session.table(TaskEvent).drop(columns="t_ns")
        return events.rename(columns={"name": "detail"})

    @cached_property
    def pulses(self) -> pd.DataFrame:
        session = self._session
        asked = {command.id: command for command in session.messages(Actuate)}
        answers = {answer.id: answer for answer in session.messages(Actuated)}
        rows = []
        for key, pulse in (asked | answers).items():
            status = answers[key].status if key in answers else "unknown"
            command = asked.get(key)
            rows.append((
                session.seconds(pulse.t_ns), pulse.output, status, pulse.duration_ms / 1000 or None,
                pulse.volume_ul, command.cause if command else "",
                session.seconds((command or pulse).t_ns),
            ))  # fmt: skip
        found = table(
            rows, t_s=float, output=str, status=str, duration_s=float, volume_ul=float, cause=str,
            asked_s=float,
        )  # fmt: skip
        return found.sort_values("t_s", kind="stable", ignore_index=True)

    @cached_property
    def rewards(self) -> pd.DataFrame:
        """Each belongs to the place and trial in which it was earned, not those of the drop."""
        drops = self.pulses.query("output == 'valve' and status == 'done'")
        earned = self.events.query("kind == 'reward'")[["t_s", "x_cm", "y_cm", "block", "trial"]]
        earned = earned.rename(columns={"t_s": "asked_s"}).drop_duplicates("asked_s")
        drops = drops[["t_s", "volume_ul", "cause", "asked_s"]]
        return drops.merge(earned, on="asked_s", how="left").drop(columns="asked_s")

    @cached_property
    def licks(self) -> pd.DataFrame:
        edges = self._session.arrays(InputEdge, "high", input="lick")
        t_s, high = edges["t_s"], edges["high"]
        released = np.r_[~high[1:], False][: len(high)]
        duration_s = np.where(released, np.diff(t_s, append=np.nan), np.nan)
        licks = pd.DataFrame({"t_s": t_s, "duration_s": duration_s})
        return licks[high & (t_s <= self._session.duration_s)].reset_index(drop=True)

    @cached_property
    def blocks(self) -> pd.DataFrame:
        experiment, rows = self._session.experiment, []
        for scene in self._first_scenes("block"):
            block = experiment.blocks[scene.block]
            rows.append((
                self._session.seconds(scene.block_start_ns), scene.block, block.name, block.kind,
                block.world or "", experiment.world_of(scene.block).shape,
                block.dark or block.kind != "run", block.gain, block.cue_rotation_deg,
            ))  # fmt: skip
        found = table(
            rows, start_s=float, block=int, block_name=str, kind=str, world=str, world_shape=str,
            dark=bool, gain=float, cue_rotation_deg=float,
        )  # fmt: skip
        return self._with_totals(found, "block")

    @cached_property
    def trials(self) -> pd.DataFrame:
        scenes = [scene for scene in self._first_scenes("trial") if scene.trial]
        finished = [after.t_ns != after.block_start_ns for after in scenes[1:]] + [False]
        rows = (
            (self._session.seconds(scene.t_ns), scene.trial, scene.trial_kind, scene.block, done)
            for scene, done in zip(scenes, finished, strict=False)
        )
        found = table(rows, start_s=float, trial=int, kind=str, block=int, finished=bool)
        return self._with_totals(found, "trial")

    @cached_property
    def zones(self) -> pd.DataFrame:
        rows = []
        placed: set[tuple[int, PlacedZone]] = set()
        for scene in self._scenes:
            for zone in scene.zones:
                if (scene.block, zone) not in placed:
                    rows.append((
                        self._session.seconds(scene.t_ns), scene.block, zone.name, zone.x_cm,
                        zone.y_cm, None if zone.length_cm else zone.radius_cm, zone.length_cm,
                        zone.visible,
                    ))  # fmt: skip
            placed = {(scene.block, zone) for zone in scene.zones}
        return table(
            rows, t_s=float, block=int, zone=str, x_cm=float, y_cm=float, radius_cm=float,
            length_cm=float, visible=bool,
        )  # fmt: skip

    @cached_property
    def _scenes(self) -> list[Scene]:
        return list(self._session.messages(Scene))

    def _first_scenes(self, field: str) -> list[Scene]:
        firsts: dict[int, Scene] = {}
        for scene in self._scenes:
            firsts.setdefault(getattr(scene, field), scene)
        return list(firsts.values())

    def _with_totals(self, spans: pd.DataFrame, key: str) -> pd.DataFrame:
        """Let each span last until the next, and add what was run, given and licked in it."""
        edges_s = np.maximum.accumulate(np.r_[spans["start_s"], self._session.duration_s])
        scene_s = [self._session.seconds(scene.t_ns) for scene in self._scenes]
        run_cm = [scene.distance_cm for scene in self._scenes]
        drops = self.rewards.groupby(key)["volume_ul"]
        spans.insert(1, "stop_s", edges_s[1:])
        return spans.assign(
            distance_cm=np.diff(np.interp(edges_s, scene_s or [0], run_cm or [0])),
            rewards=drops.size().reindex(spans[key], fill_value=0).to_numpy(),
            water_ul=drops.sum().reindex(spans[key], fill_value=0.0).to_numpy(),
            licks=np.diff(np.searchsorted(np.sort(self.licks["t_s"]), edges_s)),
        )
