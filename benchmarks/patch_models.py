"""What the analysis recovers of each simulated cell, through the simulated Open Ephys."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import get_args

import numpy as np
from msgspec.structs import asdict, astuple

from hardware_configs.patch import CellModel
from online_analysis.patch.summary import analyze_session
from online_analysis.patch.wording import labelled
from rig.session.reader import Session

MAIN = Path(__file__).resolve().parents[1] / "main.py"


def simulate(model, minutes, seed):
    with tempfile.TemporaryDirectory() as folder:
        experiment, out = Path(folder, "model.toml"), Path(folder, "session")
        experiment.write_text(f'based_on = "patch"\n[patch.simulated]\nmodel = "{model}"\n')
        options = ["--minutes", minutes, "--seed", seed, "--out", out]
        command = [sys.executable, MAIN, "simulate", experiment, *options]
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
        return analyze_session(Session(out))[0]


def describe(cell):
    yield f"{cell.spikes} spikes; the map peaks at {np.nanmax(cell.maps.rate_hz):.2f} Hz"
    if cell.fields:
        start_cm, end_cm, peak_hz = np.array([astuple(field)[:3] for field in cell.fields]).T
        yield f"{len(peak_hz)} fields, {np.mean(end_cm - start_cm):.0f} cm, {peak_hz.mean():.1f} Hz"
        if len(peak_hz) > 1:
            yield f"{np.diff(start_cm + end_cm).mean() / 2:.0f} cm apart"
    for label, value in labelled({**asdict(cell.health), **asdict(cell)}):
        yield f"{label}: {value}"
    for name, fit in asdict(cell.precession).items():
        if fit.r is not None:
            yield f"{name}: {fit.slope_deg_per_field:+.0f}°, r = {fit.r:.2f}, p = {fit.p:.2g}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", choices=get_args(CellModel), default="hybrid")
    parser.add_argument("--minutes", type=float, default=5)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print(*describe(simulate(options.model, options.minutes, options.seed)), sep="\n")


if __name__ == "__main__":
    main()
