"""Rendezvous among obstacles and in rooms: how many finish, how soon, and what they come near.

`furnished_starts.py [COUNT [FIRST [MAP ...]]]`. With maps, it is COUNT starts of five on each.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from support.furnished_floors import Plan, furnished_floor, least_time, on_a_plan, run

#: The code was debugged on lower seeds only.
FIRST = 20_000
#: Seconds. A way across a large warehouse takes five minutes.
ON_A_GIVEN_MAP = 600


def one(seed, path):
    with tempfile.TemporaryDirectory() as folder:
        if path:
            plan = Plan(path)
            scenario = on_a_plan(seed, plan, count=5, duration=ON_A_GIVEN_MAP)
        else:
            scenario, plan = furnished_floor(seed, folder)
        outcome = run(scenario, plan)
    kind = Path(path).stem if path else "rooms" if plan else "obstacles"
    ratio = outcome.met / least_time(scenario, plan) if plan else np.nan
    return (
        kind,
        outcome._replace(t=None, places=None),
        np.inf if plan and outcome.failure else ratio,
    )


def summarise(kind, results):
    """Print a line, and each failure. Return whether the time to meet is within its goal."""
    outcomes = [outcome for outcome, _ in results.values()]
    done, gaps = (
        [each for each in outcomes if not each.failure],
        [each.least_gap for each in outcomes],
    )
    times, ratios = [each.met for each in done], [ratio for _, ratio in results.values()]
    line = (
        f"{kind}: {len(done)} of {len(outcomes)} finish, {sum(each.error > 0.05 for each in done)} "
        f"with a slot moved; {sum(gap <= 0 for gap in gaps)} contacts, "
        f"least gap {min(gaps):.3f} m; median {np.median(times):.0f} s, slowest {max(times):.0f} s"
    )
    ratio = np.median(ratios)
    print(line if np.isnan(ratio) else f"{line}; median {ratio:.2f} times the least", flush=True)
    for seed, (outcome, _) in results.items():
        if outcome.failure or outcome.least_gap <= 0:
            print(f"  seed {seed}: {outcome.failure or 'contact'}")
    return not ratio > 2


def main(count=200, first=FIRST, *maps):
    jobs = [(seed, path) for path in maps or [None] for seed in range(first, first + count)]
    by_kind = {}
    with ProcessPoolExecutor() as pool:
        for (seed, _), (kind, *result) in zip(
            jobs, pool.map(one, *zip(*jobs, strict=True)), strict=True
        ):
            by_kind.setdefault(kind, {})[seed] = result
    in_time = [summarise(kind, results) for kind, results in by_kind.items()]
    outcomes = [outcome for results in by_kind.values() for outcome, _ in results.values()]
    finished = np.mean([not each.failure for each in outcomes]) >= (1 if maps else 0.97)
    return int(not (finished and all(in_time) and min(each.least_gap for each in outcomes) > 0))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3]), *sys.argv[3:]))
