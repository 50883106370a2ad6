"""Times one offline run in a process of its own, with whichever package PYTHONPATH names.

It reads the scenario's keys as JSON from standard input, and prints the result as JSON. It uses
only the public API, so that it also runs an earlier release.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

import agreement_2dof
from agreement_2dof import make_scenario, simulate

#: The speed above which a robot counts as driving, m/s.
DRIVING_SPEED = 0.02

keys = json.load(sys.stdin)
# A tiny run first, so that modules which are imported on first use are not timed.
pair = {"a": {"pose": [0, 0, 0]}, "b": {"pose": [2, 0, 0]}}
simulate(make_scenario(agents=pair, defaults=keys["defaults"], duration=0.1))

began = time.process_time()
trace = simulate(make_scenario(**keys))
seconds = time.process_time() - began

speeds = np.linalg.norm(np.diff(trace.y, axis=0), axis=2) / np.diff(trace.t)[:, None]
result = {
    "seconds": seconds,
    "driving": float((speeds > DRIVING_SPEED).mean()),
    "root": str(Path(agreement_2dof.__file__).resolve().parents[1]),
}
print(json.dumps(result))
