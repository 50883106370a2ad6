"""Small fleets for tests that bring about one chosen fault."""

import cmath
import math

from agreement_2dof import make_scenario
from support.seeded.fleet import Fleet


def crossing(size, graph="complete", **keys):
    """Burgers on a ring of 2 m, each with its slot across the centre."""
    agents = {}
    for at in range(size):
        bearing = cmath.exp(2j * math.pi * at / size)
        place, slot = 10 + 2 * bearing, -bearing
        pose = [place.real, place.imag, cmath.phase(-bearing)]
        agents[f"r{at}"] = {"pose": pose, "offset": [slot.real, slot.imag]}
    defaults = {"robot": "turtlebot3_burger", **keys.pop("defaults", {})}
    return make_scenario(agents=agents, defaults=defaults, graph={"shape": graph}, **keys)


def under_way(scenario, seconds=3.0):
    """Return the fleet `seconds` after its start."""
    fleet = Fleet(scenario)
    fleet.run(1.5)
    assert fleet.call("start"), fleet.answer.message
    fleet.run(seconds)
    return fleet


def moves(fleet, at, seconds=3.0):
    """Run for `seconds`, and return whether the robot `at` was told to move in that time."""
    return fleet.run(seconds, lambda: any(fleet.bodies[at].command))
