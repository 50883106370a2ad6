"""Rendezvous from seeded random starts: how many finish, and how near two bodies ever come.

`random_starts.py [COUNT [FIRST [noisy]]]`. Noisy poses are off by 1 cm and 2°.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from support.random_floors import (
    DURATION,
    clearance_of,
    finish_time,
    parking_time,
    random_floor,
    simulate_until_rest,
)

NOISY = {"pose_source": "mocap", "simulated_robot": {"pose_noise": [0.01, math.radians(2)]}}


def one(seed, noisy):
    trace = simulate_until_rest(random_floor(seed, defaults=NOISY if noisy else {}))
    alarmed = any(" holds: " in text for _, text in trace.events) or bool(trace.stopped)
    return clearance_of(trace), finish_time(trace), parking_time(trace), alarmed


def main(count=200, first=0, noisy=False):
    seeds = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        clearances, times, parked, alarms = zip(*pool.map(one, seeds, [noisy] * count), strict=True)
    done = [time for time in times if time is not None]
    print(f"contacts: {sum(gap <= 0 for gap in clearances)}, least gap {min(clearances):.3f} m")
    print("seeds with a false alarm:", [seed for seed in seeds if alarms[seed - first]])
    print(f"parked in {DURATION} s: {count - parked.count(None)} of {count}")
    print(f"finished in {DURATION} s: {len(done)} of {count}", end="; ")
    print(f"median {np.median(done):.0f} s, slowest {max(done):.0f} s")
    print("unfinished seeds:", [seed for seed in seeds if times[seed - first] is None])
    ended = count - parked.count(None) if noisy else len(done)
    return int(min(clearances) <= 0 or any(alarms) or ended < 0.99 * count)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3]), *sys.argv[3:]))
