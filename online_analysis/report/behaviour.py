"""What the animal did in a session, at a size that can be drawn."""

import numpy as np
import pandas as pd

from online_analysis.spatial.trajectory import RUNNING_ON_TRACK_CM_S
from rig.session.export.samples import POSITION_COLUMNS, position_batches
from rig.session.export.task_tables import TaskTables
from rig.session.reader import Session

RUNNING_CM_S = RUNNING_ON_TRACK_CM_S[0]
_STEP_S = 0.05
_LONGEST_DWELL_S = 0.5


class Behaviour(TaskTables):
    """`path` has twenty poses a second, each with the time `dwell_s` that it stands for.

    Poses come faster when the ball turns, so a mean over all of them would favour running.
    """

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.session = session
        self.path = _thin_path(session)

    def running(self, block: int | None = None) -> tuple[float | None, float | None]:
        """The share of the task's time spent running, and the mean speed then, in cm/s."""
        path = self.path[self.path["active"]]
        path = path if block is None else path[path["block"] == block]
        fast = path[path["speed_cm_s"] > RUNNING_CM_S]
        total_s, fast_s = path["dwell_s"].sum(), fast["dwell_s"].sum()
        return (
            fast_s / total_s if total_s else None,
            (fast["speed_cm_s"] * fast["dwell_s"]).sum() / fast_s if fast_s else None,
        )

    def by_kind_of_trial(self) -> pd.DataFrame:
        """Over finished trials: their number, and the shares `rewarded` and `stopped` in a zone."""
        kind = self.events["kind"]
        last_crossing = kind.where(kind.isin(["enter", "exit", "move", "teleport"])).ffill()
        stopped = self.events["trial"][(kind == "stop") & (last_crossing == "enter")]
        trials = self.trials[self.trials["finished"]]
        trials = trials.assign(
            rewarded=trials["rewards"] > 0,
            stopped=trials["trial"].isin(stopped),
            duration_s=trials["stop_s"] - trials["start_s"],
        )
        return trials.groupby("kind", sort=False).agg(
            trials=("trial", "size"),
            rewarded=("rewarded", "mean"),
            stopped=("stopped", "mean"),
            median_s=("duration_s", "median"),
            licks=("licks", "mean"),
        )

    @property
    def asks_for_stops(self) -> bool:
        return any(rule.when == "stop" and rule.zone for rule in self.session.experiment.rules)


def _thin_path(session: Session) -> pd.DataFrame:
    parts = []
    for batch in position_batches(session):
        step = np.floor(batch["t_s"] / _STEP_S)
        keep = np.r_[True, (np.diff(step) > 0) | (np.diff(batch["segment"]) != 0)]
        parts.append(pd.DataFrame({name: column[keep] for name, column in batch.items()}))
    nothing = pd.DataFrame(columns=["t_s", *POSITION_COLUMNS], dtype=float)
    path = pd.concat(parts or [nothing], ignore_index=True).astype({"active": bool})
    dwell_s = -path["t_s"].diff(-1)
    return path.assign(dwell_s=dwell_s.where(dwell_s <= _LONGEST_DWELL_S, 0.0))
