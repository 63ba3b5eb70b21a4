"""Figure 8b of Bonnevie et al. 2013: the attractor network on a real path, at several drives.

    python scripts/attractor_figure.py PATH_FILE... --out attractor.png

Each drive takes about two minutes of one core for a ten-minute path.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from online_analysis.spatial.maps import Arena, Binning
from online_analysis.spatial.survey import Survey
from online_analysis.spatial.trajectory import make_trajectory
from rig.recordings import read_recording
from rig.simulated.attractor import FULL_DRIVE, AttractorCells

NEURONS = 50
STEP_S = 0.01
# Every neuron is given this mean rate, so that no change comes from a lack of spikes.
MEAN_RATE_HZ = 10.0


class Outcome(NamedTuple):
    grid_scores: np.ndarray
    vector_lengths: np.ndarray
    example_map_hz: np.ndarray
    example_tuning_hz: np.ndarray


def survey_of(files: list[Path], minutes: float) -> Survey:
    """The path, with the direction of travel as its heading, since that is the network's input."""
    recording = read_recording(files)
    path = make_trajectory(recording.t_s, recording.x_cm, recording.y_cm)
    path = path.between(path.start_s[0], path.start_s[0] + 60 * minutes)
    heading_deg = np.degrees(np.arctan2(np.gradient(path.y_cm), np.gradient(path.x_cm)))
    path = replace(path, heading_deg=heading_deg % 360)
    return Survey(path, Binning(Arena.around(path)))


def run(survey: Survey, drive: float) -> Outcome:
    path, random = survey.trajectory, np.random.default_rng(0)
    t_s = np.arange(path.t_s[0], path.t_s[-1], STEP_S)
    x_cm, y_cm = (np.interp(t_s, path.t_s, cm) for cm in (path.x_cm, path.y_cm))
    rates_hz = AttractorCells(NEURONS, seed=0).rates_hz(t_s, x_cm, y_cm, drive / FULL_DRIVE)
    counts = random.poisson(rates_hz / rates_hz.mean(axis=0) * MEAN_RATE_HZ * STEP_S)
    trains_s = [np.repeat(t_s - STEP_S / 2, own) for own in counts.T]
    return Outcome(
        np.array([survey.map_score(spikes_s) for spikes_s in trains_s]),
        np.array([survey.tuning(spikes_s).mean_vector_length for spikes_s in trains_s]),
        survey.rate_map(trains_s[0]).rate_hz,
        survey.tuning(trains_s[0]).rate_hz,
    )


def draw(outcomes: dict[float, Outcome]) -> Figure:
    figure = Figure(figsize=(9, 4), dpi=110, layout="constrained")
    cells = figure.add_gridspec(2, 3, width_ratios=(3, 1, 1))
    axes = figure.add_subplot(cells[:, 0])
    drives = sorted(outcomes)
    for label, values in (
        ("Grid score", np.array([outcomes[drive].grid_scores for drive in drives])),
        ("Mean vector length", np.array([outcomes[drive].vector_lengths for drive in drives])),
    ):
        error = np.nanstd(values, axis=1, ddof=1) / np.sqrt(NEURONS)
        axes.errorbar(drives, np.nanmean(values, axis=1), error, marker="o", ms=4, label=label)
    axes.axhline(0, color="0.8", lw=0.8, zorder=0)
    axes.set(xlabel="Hippocampal drive, I", ylabel=f"Mean ± s.e.m. of {NEURONS} neurons")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    for row, drive in enumerate((drives[-1], drives[0])):
        picture = figure.add_subplot(cells[row, 1], xticks=[], yticks=[])
        picture.imshow(outcomes[drive].example_map_hz, origin="lower", vmin=0)
        picture.set_title(f"One neuron, I = {drive:g}", fontsize=10)
        polar = figure.add_subplot(cells[row, 2], projection="polar")
        tuning_hz = outcomes[drive].example_tuning_hz
        polar.fill(np.linspace(0, 2 * np.pi, len(tuning_hz)), tuning_hz, color="C1", alpha=0.7)
        polar.set(xticks=[], yticks=[])
        polar.set_title("Its directional tuning", fontsize=10)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path, help="a recorded path")
    parser.add_argument("--out", type=Path, default=Path("attractor.png"))
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--drives", nargs="+", type=float, default=[0.1, 1, 2, 3, 6])
    arguments = parser.parse_args()
    survey, outcomes = survey_of(arguments.files, arguments.minutes), {}
    for drive in arguments.drives:
        outcome = outcomes[drive] = run(survey, drive)
        score, length = np.nanmean(outcome.grid_scores), np.nanmean(outcome.vector_lengths)
        print(f"I = {drive:g}: grid score {score:.2f}, vector length {length:.2f}", flush=True)
    draw(outcomes).savefig(arguments.out)


if __name__ == "__main__":
    main()
