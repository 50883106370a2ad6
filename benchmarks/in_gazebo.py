"""Runs the shipped robot scenarios and random ones in Gazebo: `in_gazebo.py [COUNT [FIRST]]`.

With FIRST, the shipped ones are left out. Every figure comes from Gazebo's true poses.
"""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from agreement_2dof import load_scenario
from agreement_2dof.scenario.load import to_yaml
from agreement_2dof.scenario.shipped import config_folder
from support import furnished_floors, gazebo
from support.furnished_floors import Plan, furnished_floor, meeting_time
from support.gazebo import TOUCHING
from support.lab import Processes, claim_domain, confine_this_process
from support.random_floors import random_floor

#: Lower seeds are for debugging and for the tests.
FIRST = 70_000
#: A robot has finished within this distance of its slot, m.
TOLERANCE = 0.1


class Result(NamedTuple):
    has_finished: bool
    least_gap: float
    real_time_factor: float
    time_ratio: float


def shipped():
    for path in sorted(config_folder().glob("*.yaml")):
        if (scenario := load_scenario(path)).robots:
            yield path.stem, scenario, Plan(scenario.files[1]) if scenario.map else None


def random_scenario(seed, folder):
    """Return a name, a scenario and its plan: on an open floor, among obstacles, or in rooms."""
    if seed % 7 < 2:
        return f"open {seed}", random_floor(seed), None
    scenario, plan = furnished_floor(seed, folder)
    return f"{'rooms' if plan else 'obstacles'} {seed}", scenario, plan


def run_in_gazebo(scenario, folder):
    """Return the exit status, the run, and the real-time factor while the fleet ran."""
    (folder / "fleet.yaml").write_text(to_yaml(scenario))
    last_order = max((order.at for order in scenario.orders), default=0)
    domain, lock = claim_domain()
    with lock, Processes(folder, quiet=True) as lab:
        lab.environment["ROS_DOMAIN_ID"] = str(domain)
        lab.environment["RCUTILS_CONSOLE_OUTPUT_FORMAT"] = "{time} {message}"
        status, run = gazebo.run_until_rest(lab, folder / "fleet.yaml", after=last_order)
    began, ended = (
        next(float(line.split()[0]) for line in lab.log.splitlines() if text in line)
        for text in ("s: started", "s: ended with")
    )
    return status, run, run.t[-1] / (ended - began)


def measure(name, scenario, plan):
    with tempfile.TemporaryDirectory() as folder:
        status, run, factor = run_in_gazebo(scenario, Path(folder))
    offline = furnished_floors.run(scenario, plan)
    # A robot whose slot is taken parks beside it and says so. Its slot is then where it parks.
    is_displaced = [any(e.startswith(f"{n} stands") for e in run.events) for n in scenario.names]
    belief_errors = np.abs(run.true - run.believed)
    slot_errors = run.slot_errors(ignored=is_displaced)[-1]
    error = np.where(is_displaced, np.minimum(belief_errors[-1], slot_errors), slot_errors).max()
    has_finished = status == 0 and error <= TOLERANCE and run.rest_time() > 0
    gap, finish = run.least_gap(plan), meeting_time(run.t, run.true)
    print(
        f"{name:<16}{len(scenario.names):>7}{'yes' if has_finished else 'NO':>9}{error:>11.3f}"
        f"{sum(is_displaced):>10}{gap:>10.3f}{belief_errors.max():>13.3f}{factor:>7.2f}"
        f"{finish:>8.1f}{offline.met:>9.1f}",
        flush=True,
    )
    if not has_finished or gap <= TOUCHING:
        print(*(f"    {text}" for text in run.events), sep="\n")
    return Result(has_finished, gap, factor, finish / offline.met)


def main(count=20, first=None):
    confine_this_process()
    gazebo.add_to_path()
    print(
        "scenario         robots finished slot error displaced least gap belief error    RTF"
        "  Gazebo  offline"
    )
    fixed = [] if first else [measure(*each) for each in shipped()]
    random = []
    for seed in range(first or FIRST, (first or FIRST) + count):
        with tempfile.TemporaryDirectory() as folder:
            random.append(measure(*random_scenario(seed, folder)))
    finished = sum(each.has_finished for each in random)
    _, gaps, factors, ratios = zip(*fixed, *random, strict=True)
    contacts = sum(gap <= TOUCHING for gap in gaps)
    print(
        f"{finished} of {count} random fleets finish; {contacts} contacts; "
        f"real-time factor {min(factors):.2f} to {max(factors):.2f}; time to finish over "
        f"offline {min(ratios):.2f} to {max(ratios):.2f}, median {np.median(ratios):.2f}"
    )
    all_shipped_finish = all(each.has_finished for each in fixed)
    return int(not (all_shipped_finish and finished >= 0.95 * count and min(gaps) > TOUCHING))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
