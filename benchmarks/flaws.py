"""Which flaws supervision catches, and what the slighter ones do: `flaws.py [COUNT [FIRST]]`.

Each size is tried on COUNT floors, by default 12, on which every robot has the flaw.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor

from agreement_2dof import make_scenario
from support.random_floors import clearance_of, finish_time, simulate_until_rest
from support.seeded.trial import draw_scenario

#: Lower seeds are for debugging.
FIRST = 300_000
SECONDS = 90


def unknown(**flaw):
    return {"simulated_robot": flaw}


CASES = {
    **{
        f"heading {a}°": unknown(pose_offset=[0, 0, math.radians(a)]) for a in (10, 15, 20, 25, 180)
    },
    **{f"commands {s} s late": unknown(latency=s) for s in (0.4, 0.6, 0.7, 0.8, 1, 2)},
    **{f"poses {s} s late": unknown(pose_latency=s) for s in (0.4, 0.7, 2)},
    **{f"latency: {s}": {"latency": s} for s in (1, 1.5)},
    "latency: 1.5, in the poses": {"latency": 1.5, **unknown(pose_latency=1.5)},
    "deadband, not given": unknown(deadband=[0.05, 0.2]),
    "deadband, given": {"deadband": [0.05, 0.2]},
    "noise of 1 cm and 2°": unknown(pose_noise=[0.01, math.radians(2)]),
}


def one(case, seed):
    """The floors of `make faults`, on motion capture, and none of its large fleets."""
    while len((document := draw_scenario(seed).document)["agents"]) > 6:
        seed += 10**6
    for keys in document["agents"].values():
        keys.pop("latency", None)
    defaults = {"pose_source": "mocap", **CASES[case]}
    trace = simulate_until_rest(
        make_scenario(**document | {"defaults": defaults, "duration": SECONDS})
    )
    held = any(" holds: " in text for _, text in trace.events)
    return bool(trace.stopped), held, finish_time(trace) is not None, clearance_of(trace)


def main(count=12, first=FIRST, only=""):
    print("| flaw | a robot is stopped | the fleet parks | neither | least gap, m |")
    print("| --- " * 5 + "|")
    contact = False
    with ProcessPoolExecutor() as pool:
        for case in (case for case in CASES if only in case):
            runs = list(pool.map(one, [case] * count, range(first, first + count)))
            stopped = sum(run[0] for run in runs)
            parked = sum(run[2] and not run[0] for run in runs)
            gap, false_holds = (
                min(run[3] for run in runs),
                sum(run[1] and not run[0] for run in runs),
            )
            holds = f" ({false_holds} with a hold)" if false_holds else ""
            print(
                f"| {case} | {stopped} | {parked}{holds} |",
                f"{count - stopped - parked} | {gap:.3f} |",
                flush=True,
            )
            contact |= gap <= 0
    return int(contact)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3]), *sys.argv[3:]))
