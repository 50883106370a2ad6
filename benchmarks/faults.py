"""Runs seeded fleets through random faults: `faults.py [COUNT [FIRST]]`, by default 1,000.

A single seed prints all that happened in it.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tqdm import tqdm

from support.seeded.trial import run_trial

#: Lower seeds are for debugging and for the tests.
FIRST = 500_000


def one(seed):
    """Return plain values, since a Violation does not cross between processes."""
    outcome = run_trial(seed)
    return outcome.violation and str(outcome), outcome.faults, outcome.least_gap


def main(count=1000, first=FIRST):
    if count == 1:
        outcome = run_trial(first)
        print(*outcome.story, outcome, sep="\n")
        if outcome.violation and outcome.violation.__cause__:
            raise outcome.violation.__cause__
        return outcome.violation is not None
    seeds, failures, faults, gaps = range(first, first + count), 0, Counter(), []
    with ProcessPoolExecutor() as pool:
        for failure, drawn, gap in tqdm(
            pool.map(one, seeds), total=count, disable=None, leave=False
        ):
            if failure:
                tqdm.write(failure)
            failures, faults = failures + bool(failure), faults + drawn
            gaps.append(gap)
    print(f"seeds {seeds[0]} to {seeds[-1]}: {count - failures} passed, {failures} failed")
    closest = sorted(zip(gaps, seeds, strict=True))[:5]
    print("least gaps:", ", ".join(f"{gap:.3f} m (seed {seed})" for gap, seed in closest))
    print(f"{faults.total():,} faults:")
    print(", ".join(f"{kind} {times}" for kind, times in faults.most_common()))
    return failures > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
