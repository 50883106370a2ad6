"""Small furnished floors, for tests of one behaviour each."""

from agreement_2dof import make_scenario
from support.furnished_floors import Plan, save_plan

FACING = [[-2, 0, 0], [2, 0, 3.14]]
#: On both sides of `two_rooms`.
APART = [[1, 1, 0], [1, 3, 0], [2, 2, 1], [6, 1, 3], [7, 3, 3]]


def burgers(poses, defaults=None, own=None, **keys):
    """Robots r0, r1, … with the keys in `own`, by number."""
    agents = {f"r{at}": {"pose": pose, **(own or {}).get(at, {})} for at, pose in enumerate(poses)}
    defaults = {"robot": "turtlebot3_burger", **(defaults or {})}
    return make_scenario(**{"agents": agents, "defaults": defaults, "duration": 150, **keys})


def two_rooms(folder, door=0.9):
    """8 m by 4 m, with a wall at x = 4 and a door in its middle."""
    walls = [(3.95, 0, 4.05, 2 - door / 2), (3.95, 2 + door / 2, 4.05, 4)]
    return Plan(save_plan(folder, (8, 4), walls))


def corridor(folder, width, length=10):
    """A corridor from x = 3 to 7 along y = 2. With a length of 7, it is a dead end."""
    return Plan(
        save_plan(folder, (length, 4), [(3, 0, 7, 2 - width / 2), (3, 2 + width / 2, 7, 4)])
    )
