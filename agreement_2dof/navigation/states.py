"""The states of a robot's navigation. ``make docs`` writes ``docs/states.md`` from this table."""

from __future__ import annotations

from enum import Enum

from ..transitions import Transition

#: The time without moving after which a robot with a lidar stops driving straight, s.
STRAIGHT_TIMEOUT = 10.0
#: The time without progress after which a robot stops its final approach, s.
APPROACH_TIMEOUT = 5.0
#: The time after which a robot that stopped beside its goal tries again, s.
RETRY_DELAY = 2.0
#: The number of times that a robot tries again on one task.
MAX_RETRIES = 2
#: The time for which a march may wait for a robot before that robot leaves the formation, s.
FORMATION_TIMEOUT = 2.5


class NavigationState(Enum):
    """How a robot is getting to its slot."""

    STRAIGHT = "The robot drives at the velocity that the protocol gives."
    FOLLOWING_ROUTE = "The robot plans a route to its goal, and follows it."
    WAITING = "The robot waits for its turn, or keeps out of the way of a moving obstacle."
    GIVING_WAY = "The robot drives out of another robot's lane."
    IN_FORMATION = "The robot moves with its slot on a march."
    ARRIVING = "The robot has reached its goal, and corrects the last centimetres."
    ARRIVED = "The robot stands at its goal."
    BLOCKED = "The robot has a route but makes no progress. It moves only to give way."
    NO_ROUTE = "The robot finds no route to its goal. It moves only to give way."


class NavigationEvent(Enum):
    """What changes the state of a robot's navigation."""

    ROUTE_NEEDED = (
        "there is a map or a march, a neighbour follows a route, or the lidar shows an obstacle"
    )
    STUCK = f"a robot with a lidar has hardly moved for {STRAIGHT_TIMEOUT:g} s"
    RELEASE = "the operator starts the fleet, a march is cancelled, or the robot becomes absent"
    NEW_MARCH = "a march begins, unless the formation can roll on into it"
    LANE_CLOSED = "another robot's lane crosses the route, or a moving obstacle approaches"
    IN_LANE = "the robot stands in the lane of a robot that has the right of way"
    LANE_CLEAR = "no lane is in the way any more"
    AT_GOAL = "the robot comes within `xy_goal_tolerance` of its goal"
    OFF_GOAL = "the robot is no longer at its goal"
    SETTLED = f"the robot has made no more progress for {APPROACH_TIMEOUT:g} s"
    RETRY = f"the robot has stood beside its goal for {RETRY_DELAY:g} s, up to {MAX_RETRIES} times"
    GOAL_MOVED = "the goal moves"
    NO_PROGRESS = "the route has not shortened for `movement_time_allowance`"
    ROUTE_LOST = "the robot has found no route for `no_route_timeout`"
    WAY_OPEN = "the robot finds a new route, gets nearer to its goal, or has more room"
    ON_SLOT = "the robot reaches its slot on a march"
    OFF_SLOT = f"the robot loses its slot, or the march has waited {FORMATION_TIMEOUT:g} s for it"
    SKIP = "the march skips a stretch where the shape does not fit"
    END_OF_MARCH = "the formation reaches the goal of its march"


_S, _E = NavigationState, NavigationEvent
#: The states in which a robot has stopped trying to reach its goal.
GIVEN_UP = _S.BLOCKED, _S.NO_ROUTE
#: The states in which a robot is at its goal.
AT_GOAL = _S.ARRIVING, _S.ARRIVED
_YIELDING = _S.WAITING, _S.GIVING_WAY
_TRYING = _S.FOLLOWING_ROUTE, *_YIELDING
#: The states in which progress is measured along the route. They share one measurement.
EN_ROUTE = *_TRYING, *GIVEN_UP
_NAVIGATING = *_TRYING, _S.IN_FORMATION, *AT_GOAL, *GIVEN_UP
_NOT_YIELDING = _S.FOLLOWING_ROUTE, _S.IN_FORMATION, *AT_GOAL

TRANSITIONS = (
    Transition(_E.ROUTE_NEEDED, (_S.STRAIGHT,), _S.FOLLOWING_ROUTE),
    Transition(_E.STUCK, (_S.STRAIGHT,), _S.FOLLOWING_ROUTE),
    Transition(_E.RELEASE, _NAVIGATING, _S.STRAIGHT),
    Transition(_E.NEW_MARCH, _NAVIGATING, _S.FOLLOWING_ROUTE),
    Transition(_E.LANE_CLOSED, (*_NOT_YIELDING, _S.GIVING_WAY), _S.WAITING),
    Transition(_E.IN_LANE, (*_NOT_YIELDING, _S.WAITING), _S.GIVING_WAY),
    Transition(_E.LANE_CLEAR, _YIELDING, _S.FOLLOWING_ROUTE),
    Transition(_E.AT_GOAL, (_S.FOLLOWING_ROUTE, *GIVEN_UP), _S.ARRIVING),
    Transition(_E.OFF_GOAL, AT_GOAL, _S.FOLLOWING_ROUTE),
    Transition(_E.SETTLED, (_S.ARRIVING,), _S.ARRIVED),
    Transition(_E.RETRY, (_S.ARRIVED,), _S.ARRIVING),
    Transition(_E.GOAL_MOVED, (_S.ARRIVED,), _S.ARRIVING),
    Transition(_E.GOAL_MOVED, GIVEN_UP, _S.FOLLOWING_ROUTE),
    Transition(_E.NO_PROGRESS, _TRYING, _S.BLOCKED),
    Transition(_E.ROUTE_LOST, (*_TRYING, _S.BLOCKED), _S.NO_ROUTE),
    Transition(_E.WAY_OPEN, GIVEN_UP, _S.FOLLOWING_ROUTE),
    Transition(_E.ON_SLOT, (_S.FOLLOWING_ROUTE, *AT_GOAL, *GIVEN_UP), _S.IN_FORMATION),
    Transition(_E.OFF_SLOT, (_S.IN_FORMATION,), _S.FOLLOWING_ROUTE),
    Transition(_E.SKIP, (_S.IN_FORMATION, *AT_GOAL), _S.FOLLOWING_ROUTE),
    Transition(_E.END_OF_MARCH, (_S.IN_FORMATION,), _S.FOLLOWING_ROUTE),
)
