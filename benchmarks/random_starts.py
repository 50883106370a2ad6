"""Rendezvous from seeded random starts: how many finish, and how near two bodies ever come."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from agreement_2dof import simulate
from support.random_floors import DURATION, clearance_of, finish_time, random_floor


def one(seed):
    trace = simulate(random_floor(seed))
    return clearance_of(trace), finish_time(trace)


def main(count=200, first=0):
    seeds = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        clearances, times = zip(*pool.map(one, seeds), strict=True)
    done = [time for time in times if time is not None]
    print(f"contacts: {sum(gap <= 0 for gap in clearances)}, least gap {min(clearances):.3f} m")
    print(f"finished in {DURATION} s: {len(done)} of {count}", end="; ")
    print(f"median {np.median(done):.0f} s, slowest {max(done):.0f} s")
    print(
        "unfinished seeds:", [seed for seed, time in zip(seeds, times, strict=True) if time is None]
    )
    return min(clearances) <= 0 or len(done) < 0.99 * count


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
