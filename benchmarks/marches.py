"""Marches: how well one keeps its shape, and how many sequences of goals and shapes end well.

`marches.py [COUNT [FIRST]] [MAP ...]`. With maps, it is COUNT sequences on each, by default 5.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from agreement_2dof import simulate
from support import journeys
from support.furnished_floors import Plan

#: The code was debugged on lower seeds only.
FIRST = 30_000
LINE = 0.6 * (np.arange(6) - 2.5)
STRAIGHT_RUN = 8 / 0.22
#: Runs of each kind of march. They differ in the line's direction, the headings and the losses.
RUNS = 8


def march(seed, hold):
    along, held = np.exp(1j * np.pi * (seed % RUNS) / RUNS), None
    if hold:
        glitch = {"kind": "scan_gap", "at": 15, "duration": 10}
        held = {seed % 6: {"scan": "required", "simulated_robot": {"glitches": [glitch]}}}
    trace = simulate(journeys.six_burgers(along=along, seed=seed, held=held, duration=70))
    places, slots = trace.y @ [1, 1j], along * LINE
    apart = np.abs((places - slots)[:, :, None] - (places - slots)[:, None]).max()
    took = journeys.arrival(trace.t, places, 8 + slots)
    shape, end = journeys.shape_error(places, slots).max(), np.abs(places[-1] - 8 - slots).max()
    return shape, apart, took / STRAIGHT_RUN, end


def marches(pool, first):
    met = True
    for hold, most in ((False, 0.1), (True, 0.3)):
        worst = np.max(list(pool.map(march, range(first, first + RUNS), [hold] * RUNS)), axis=0)
        print(
            "{}, the worst of {}: {:.3f} m from the shape, {:.3f} m between two robots' errors, "
            "{:.2f} times the straight run, {:.3f} m out at the end".format(
                "one held for 10 s" if hold else "8 m", RUNS, *worst
            ),
            flush=True,
        )
        met &= worst[0] < most and worst[3] < 0.05 and (hold or worst[2] <= 1.5)
    return met


def sequence(seed, path):
    with tempfile.TemporaryDirectory() as folder:
        scenario, plan, floor = journeys.journey(seed, folder, path and Plan(path))
        outcome = journeys.run(scenario, plan)
    return Path(path).stem if path else floor, seed, outcome._replace(places=None)


def sequences(pool, seeds, maps):
    jobs, by_floor = [(seed, path) for path in maps or [None] for seed in seeds], {}
    for floor, seed, outcome in pool.map(sequence, *zip(*jobs, strict=True)):
        by_floor.setdefault(floor, []).append(outcome)
        if outcome.failure or outcome.least_gap <= 0:
            print(f"  {floor}, seed {seed}: {outcome.failure or 'contact'}", flush=True)
    for floor, outcomes in by_floor.items():
        times = [max(each.took, 0) for each in outcomes if not each.failure]
        print(
            f"{floor}: {len(times)} of {len(outcomes)} arrive; least gap "
            f"{min(each.least_gap for each in outcomes):.3f} m; from the last order, median "
            f"{np.median(times):.0f} s, slowest {max(times):.0f} s"
        )
    every = [each for outcomes in by_floor.values() for each in outcomes]
    arrived = np.mean([not each.failure for each in every])
    return arrived >= 0.97 and min(each.least_gap for each in every) > 0


def main(arguments):
    numbers = [int(each) for each in arguments if each.isdigit()]
    maps = [each for each in arguments if not each.isdigit()]
    count, first = [*numbers, *[5 if maps else 100, FIRST][len(numbers) :]]
    with ProcessPoolExecutor() as pool:
        met = bool(maps) or marches(pool, first)
        return int(not (sequences(pool, range(first, first + count), maps) and met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
