"""The online sorter against SpikeInterface's generated tetrodes.

Needs the `benchmark` extra. Accuracy is hits / (hits + misses + false spikes) within 0.4 ms.
The signal-to-noise ratio is SpikeInterface's: template peak over noise, at 600-6000 Hz.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import warnings

import numpy as np
from scipy.optimize import linear_sum_assignment

from acquisition.sorting import Sorter

RATE_HZ = 30_000.0
GOOD_SNR = 8.0


def measure(seed, units, seconds):
    """Each true unit's signal-to-noise ratio and accuracy, and the number of clusters found."""
    import spikeinterface.core as core
    from spikeinterface.preprocessing import bandpass_filter

    recording, truth = core.generate_ground_truth_recording(
        durations=[seconds], sampling_frequency=RATE_HZ, num_channels=4, num_units=units, seed=seed
    )
    traces = recording.get_traces()
    in_memory = core.NumpyRecording([traces], RATE_HZ)
    filtered = bandpass_filter(in_memory, freq_min=600, freq_max=6000).get_traces()
    noise = np.median(np.abs(filtered[::10]), axis=0) / 0.6745
    trains = [truth.get_unit_spike_train(unit) for unit in truth.unit_ids]
    snr = [
        np.max(np.abs(filtered[train[10:-10, None] + np.arange(-10, 10)].mean(axis=0)) / noise)
        for train in trains
    ]

    sorter = Sorter([[0, 1, 2, 3]], RATE_HZ, learn_s=min(60.0, seconds * 2 / 3))
    found = []
    for block, start in enumerate(range(0, len(traces), 697)):
        sorter.push(start, traces[start : start + 697].T)
        if block % 8 == 0:
            found += sorter.take()
    while sorter.is_behind:
        found += sorter.take()
    samples = np.concatenate([spikes.sample for spikes in found])
    clusters = np.concatenate([spikes.cluster for spikes in found])
    ours = [np.sort(samples[clusters == cluster]) for cluster in np.unique(clusters)]
    scores = np.array([[agreement(train, cluster) for cluster in ours] for train in trains])
    accuracy = np.zeros(units)
    true_unit, cluster = linear_sum_assignment(-scores)  # a cluster may stand for one unit only
    accuracy[true_unit] = scores[true_unit, cluster]
    return np.array(snr), accuracy, len(ours)


def agreement(true, found):
    slack = round(0.4e-3 * RATE_HZ)
    hits = np.sum(found.searchsorted(true + slack, "right") > found.searchsorted(true - slack))
    return hits / (len(true) + len(found) - hits)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=90.0)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--first-seed", type=int, default=200, help="Seeds from 200 on played no part in tuning."
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for units in (5, 10):
        good = []
        for seed in range(options.first_seed, options.first_seed + options.seeds):
            snr, accuracy, clusters = measure(seed, units, options.seconds)
            good += accuracy[snr > GOOD_SNR].tolist()
            each = "  ".join(f"{snr[i]:.0f}:{accuracy[i]:.2f}" for i in np.argsort(-snr))
            print(f"  seed {seed}, {clusters} clusters (SNR:accuracy)  {each}")
        print(
            f"{units} units a tetrode: {sum(a >= 0.9 for a in good)} of {len(good)} with SNR above "
            f"{GOOD_SNR:g} reach 0.9; median {np.median(good):.3f}, lowest {min(good):.3f}"
        )


if __name__ == "__main__":
    main()
