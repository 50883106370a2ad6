"""One seed: a fleet, its faults, the operator's recovery, and agreement."""

import cmath
import math
import random
from collections import Counter
from dataclasses import dataclass

from agreement_2dof import make_scenario
from support.seeded.faults import Faults
from support.seeded.fleet import Fleet, Violation
from support.seeded.operator import Operator

#: Seconds in which faults begin, and for which the last of them then go on.
FAULT_TIME, AFTERMATH = 14.0, 6.0
#: Seconds that the fleet gets to agree, and the metres within which each robot is then on its slot.
AGREEMENT_TIME, AGREED = 180.0, 0.05
PROFILES = ["turtlebot3_burger", "turtlebot3_burger", "turtlebot3_waffle", "create3", "holonomic"]


@dataclass
class Outcome:
    seed: int
    violation: Violation | None
    faults: Counter
    least_gap: float
    story: list

    def __str__(self):
        return (
            f"seed {self.seed}: {self.violation or 'passed'}. "
            f"Repeat it with: make faults SEED={self.seed}"
        )


def draw_scenario(seed):
    """Two to six robots on a ring. Most fleets have their slots across it, so that paths cross."""
    draw = random.Random(f"scenario {seed}")
    size = draw.choice([2, 3, 3, 3, 4, 4, 5, 5, 6])
    profiles = draw.choices(PROFILES, k=size) if draw.random() < 0.4 else PROFILES[:1] * size
    # From the centre to a slot: far enough that a robot can pass between two others.
    slots = (0.5 if set(profiles) == {PROFILES[0]} else 0.85) / math.sin(math.pi / size)
    crossing, centre = draw.random() < 0.7, complex(draw.uniform(-50, 50), draw.uniform(-50, 50))
    agents = {}
    for at, profile in enumerate(profiles):
        bearing = cmath.exp(2j * math.pi * (at + draw.uniform(-0.1, 0.1)) / size)
        place, slot = centre + bearing * draw.uniform(1.2, 2.2), -slots * bearing
        agents[f"r{at}"] = {"robot": profile, "pose": [place.real, place.imag, draw.uniform(-3, 3)]}
        if crossing:
            agents[f"r{at}"]["offset"] = [slot.real, slot.imag]
    return make_scenario(
        agents=agents,
        defaults={"pose_source": "odom" if draw.random() < 0.8 else "mocap"},
        graph={"shape": draw.choice(["complete", "complete", "ring", "path", "star"])},
        seed=seed,
    )


def agrees(fleet, robots=None):
    """Whether these robots, or all, truly stand on their slots."""
    offsets = fleet.offsets
    shared = [fleet.bodies[at].place - complex(*offsets[at]) for at in robots or fleet.robots]
    return max(abs(each - sum(shared) / len(shared)) for each in shared) < AGREED


def run_trial(seed):
    fleet = Fleet(draw_scenario(seed), seed, agents_on_board=seed % 5 != 4)
    drawn, violation = Counter(), None
    try:
        _run(fleet, drawn)
    except Violation as error:
        violation = error
    except Exception as error:
        violation = Violation("crash", repr(error))
        violation.__cause__ = error
    return Outcome(seed, violation, drawn, fleet.least_gap, fleet.story)


def _run(fleet, drawn):
    operator = Operator(fleet)
    faults = Faults(fleet, operator)
    for seconds in (1.5, 2.5, 3.5):
        fleet.after(seconds, lambda: fleet.starts or operator.start())
    for _ in range(fleet.random.randint(3, 10)):
        fleet.after(fleet.random.uniform(0.5, FAULT_TIME), lambda: drawn.update([faults.draw()]))
    fleet.run(FAULT_TIME + AFTERMATH)
    fleet.note("* the faults end")
    fleet.cancel_agenda()
    fleet.network.impairments.clear()
    operator.recover()
    if not fleet.run(AGREEMENT_TIME, lambda: agrees(fleet)):
        raise Violation("agreement", f"none after {AGREEMENT_TIME:g} s: {fleet.states}")
