"""The live process with 100 units on one core, after one minute and after three hours of one block.

The history is recalled as after a restart. Then the node runs on a clock that counts its own CPU
time, so the figures are those of a core to itself. They leave out the bus. The map of the first
minute has fewer fields to outline, so ten minutes is given too.
"""

import argparse
import itertools
import sys
import time
from collections import defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
from threadpoolctl import threadpool_limits

from hardware_configs.loader import load_rig
from hardware_configs.task import Block
from online_analysis.live.node import build
from rig.runtime.messages.analysis import UnitDetail, UnitSummary
from rig.runtime.messages.base import encode
from rig.runtime.node import Setup
from tests.online_analysis.offline.made_up import START_NS, experiment_of, messages_of
from tests.online_analysis.spatial.synthetic import forage

MESSAGES_PER_S = 3  # poses, spikes and LFP
WARM_UP_S = 6


def measure(minutes, units, seconds):
    total = minutes + (WARM_UP_S + seconds + 2) / 60
    walk, experiment = forage(total), experiment_of([Block("run", total)], shuffles=400)
    rates_hz = [walk.grid_hz(spacing_cm, peak_hz=25) for spacing_cm in (35, 50, 65)]
    trains = {f"unit-{n}": walk.fire(rates_hz[n % 3], n) for n in range(units)}
    messages, idle_s = messages_of(experiment, walk, trains), 0.0

    def now_s():
        return time.process_time() + idle_s

    setup = Setup(load_rig("simulated"), experiment, None, Path(), start_ns=START_NS)
    setup.clock = lambda: round(now_s() * 1e9)
    node = build(setup)
    for message in itertools.islice(messages, round(minutes * 60) * MESSAGES_PER_S):
        node.recall(message)
    began_s, heard, longest_tick_s, first_test_s = now_s(), 0, 0.0, np.nan
    sent_s, update_s = defaultdict(list), []
    while (tick_s := now_s()) < began_s + WARM_UP_S + seconds:
        while heard < (tick_s - began_s) * MESSAGES_PER_S:
            node.handle(next(messages), setup.clock())
            heard += 1
        before_s, was_row = now_s(), False
        for message in node.tick(setup.clock()):
            encode(message)
            is_row = isinstance(message, UnitSummary)
            if tick_s > began_s + WARM_UP_S:
                sent_s[message.name if is_row else type(message)].append(now_s())
                update_s += [now_s() - before_s] * (is_row and was_row)
            if isinstance(message, UnitDetail) and message.scores.grid_threshold is not None:
                first_test_s = np.fmin(first_test_s, now_s() - began_s)
            before_s, was_row = now_s(), is_row
        longest_tick_s = max(longest_tick_s, now_s() - tick_s)
        idle_s += max(0.0, node.tick_s - (now_s() - tick_s))
    stalest_s = max(np.diff([began_s + WARM_UP_S, *sent_s[n], now_s()]).max() for n in trains)
    return (
        1000 * np.median(update_s), len(sent_s[UnitDetail]) / seconds, stalest_s, first_test_s,
        1000 * longest_tick_s,
    )  # fmt: skip


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=100)
    parser.add_argument("--minutes", type=float, nargs="+", default=[1.1, 10, 180])
    parser.add_argument("--seconds", type=float, default=6)
    options = parser.parse_args()
    print("Minutes  ms a unit  Ratio  Selected, Hz  Stalest, s  First test, s  Longest tick, ms")
    first_ms = None
    for minutes in options.minutes:
        ms, hz, stalest_s, test_s, tick_ms = measure(minutes, options.units, options.seconds)
        first_ms = first_ms or ms
        figures = f"{hz:14.1f}{stalest_s:12.1f}{test_s:15.1f}{tick_ms:18.0f}"
        print(f"{minutes:7.0f}{ms:11.1f}{ms / first_ms:7.2f}{figures}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
