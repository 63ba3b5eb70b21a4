"""CPU that a whole-cell recording costs at 50 kHz, from Open Ephys's socket to the live results.

The real processes run in real time, and report their own use of a core. The baseline is the same
rig on the plain track, where the ephys process takes the LFP alone. The maps are made afresh from
a cell's whole history, so their cost is also given for long-held cells.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from hardware_configs.patch import Patch, SimulatedPatch
from online_analysis.patch.node import REMAPS_PER_HISTORY, REPORT_EVERY_S
from online_analysis.patch.recording import Recording
from online_analysis.patch.results import Track, cell_results
from rig.session.reader import Session
from rig.simulated.patch.cell import PatchedCell

RIG = 'based_on = "simulated"\n[ephys]\nsimulated_rate_hz = 50_000\n'
MAIN = Path(__file__).resolve().parents[1] / "main.py"
WARM_UP_S = 3.0
LAP_S = 20


def shares_of_a_core(preset, seconds):
    with tempfile.TemporaryDirectory() as folder:
        rig, out = Path(folder, "rig.toml"), Path(folder, "session")
        rig.write_text(RIG)
        options = ["--rig", rig, "--out", out, "--seconds", seconds, "--seed", 1, "--headless"]
        command = [sys.executable, MAIN, "demo", preset, *options]
        subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
        beats = Session(out).table("heartbeat", "process", "cpu_share")
    return beats[beats.t_s > WARM_UP_S].groupby("process").cpu_share.mean()


def remap_costs(minutes):
    """CPU seconds to make all the results of a cell that has been held for each of these."""
    cell, recording = PatchedCell(SimulatedPatch(steps_pa=()), 10_000), Recording()
    vm_mv, current_pa, lfp_uv = np.hstack(
        [cell.generate(1000, 2 * i, 0) for i in range(10 * LAP_S)]
    )
    t_s = np.arange(100 * LAP_S) / 100
    for start_s in range(0, 60 * max(minutes), LAP_S):
        recording.add_path(start_s + t_s, 20 * t_s, np.full_like(t_s, 20), np.zeros_like(t_s))
        for kind, values in (("vm", vm_mv), ("current", current_pa), ("lfp", lfp_uv[::10])):
            recording.add_signal(kind, start_s, len(values) / LAP_S, values)
        if (held_min := (start_s + LAP_S) / 60) in minutes:
            began_s = time.process_time()
            cell_results(recording, recording.tracker.cells[0], Patch(), [Track(None, 430)])
            yield held_min, time.process_time() - began_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=22)
    parser.add_argument("--minutes", type=int, nargs="+", default=[5, 30])
    options = parser.parse_args()
    baseline = shares_of_a_core("track", max(options.seconds / 3, 2 * WARM_UP_S))
    shares = shares_of_a_core("patch", options.seconds)
    path = shares["ephys"] + shares["patch"]
    print(f"ephys process, plain track  {baseline['ephys']:6.1%} of a core")
    print(f"ephys process, patch        {shares['ephys']:6.1%}")
    print(f"patch process               {shares['patch']:6.1%}")
    print(f"the patch path              {path:6.1%} ({path / baseline['ephys']:.1f} × baseline)")
    print(f"monitor, plain track        {baseline['monitor']:6.1%}")
    print(f"monitor, patch              {shares['monitor']:6.1%}")
    for held_min, cost_s in remap_costs(options.minutes):
        every_s = max(60 * held_min / REMAPS_PER_HISTORY, REPORT_EVERY_S)
        print(
            f"maps after {held_min:2.0f} min: {1000 * cost_s:.0f} ms every {every_s:.0f} s, "
            f"{cost_s / every_s:.1%} of a core"
        )


if __name__ == "__main__":
    main()
