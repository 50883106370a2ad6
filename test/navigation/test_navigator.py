"""The navigator of one ideal robot, which moves at exactly the velocity that it asks for."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from agreement_2dof import InputError, make_scenario
from agreement_2dof.fleet.specs import agent_specs
from agreement_2dof.navigation.intent import Claim, Intent, Priority
from agreement_2dof.navigation.marching.march import March, Waypoint
from agreement_2dof.navigation.navigator import Navigator
from agreement_2dof.navigation.settings import NavigationSettings
from agreement_2dof.navigation.states import NavigationState
from agreement_2dof.robot.agreement.neighbours import NeighbourMessage, Neighbours
from agreement_2dof.robot.agreement.robot_law import LawMode, Target
from agreement_2dof.robot.discs import Discs
from agreement_2dof.robot.motion import Feedback, shorten
from agreement_2dof.robot.perception.obstacles import Obstacles
from support.scenes import burgers
from support.stages import estimate_at, peers_at

S = NavigationState
POSES = [[0, 0, 0], [0, 9, 0]]
#: Robot 0 marches 2 m along the x axis, and robot 1 does so 9 m to its left.
MARCH = March(((0.0, 0.0), (0.0, 9.0)), (Waypoint(0, 0, 0), Waypoint(2, 0, 0, seconds=12)))
NAVIGATING_NEIGHBOUR = Intent(0j)


class IdealRobot:
    """Robot 0 of two. It leads, and the protocol has settled with its slot at `slot`."""

    def __init__(self, slot=1 + 0j, **keys):
        (self.spec,) = agent_specs(burgers(POSES, **keys), ["r0"], simulated=True)
        spec, self.period = self.spec, self.spec.batch.period
        self.navigator = Navigator(spec.navigation, spec.robots, 0, spec.safety, self.period)
        self.set_absent()
        self.slot, self.position, self.last, self.visited = slot, 0j, Feedback(), []
        self.costmap_clearings = 0

    def set_absent(self, *names):
        topology = replace(self.spec.batch.topology, absent=names)
        self.navigator.set_formation(np.array([0, 9j]), topology, ("r0", "r1"), [0])

    def run(self, seconds, heard=None, other=9j, obstacles=None, top_speed=0.2):
        """Drive for a while, and return the states passed through. Robot 1 sends `heard`."""
        states = []
        for _ in range(round(seconds / self.period)):
            message = NeighbourMessage(other, other, heard)
            neighbours = Neighbours(self.slot, 1.0, 1.0, 0.0, [message])
            target = Target(self.slot - self.position, self.slot, self.slot, 0j, neighbours)
            peers = peers_at(other, intents={1: heard} if heard else {})
            estimate = estimate_at((self.position.real, self.position.imag, 0.0))
            seen = obstacles or Obstacles()
            request = self.navigator.update(estimate, target, peers, seen, self.last)
            self.costmap_clearings += request.clears_costmap
            velocity = 0j if request.parked else shorten(request.velocity, top_speed)
            self.last = Feedback(velocity - request.velocity, request.parked)
            self.position += velocity * self.period
            self.visited.append(self.position)
            states.append(self.navigator.state)
        return [state for state, _ in itertools.groupby(states)]

    @property
    def intent(self):
        return self.navigator.intent(self.slot, is_driving=True)


def test_on_an_open_floor_a_robot_drives_straight_and_sends_no_intent():
    robot = IdealRobot()
    assert robot.run(15, obstacles=Obstacles(uses_lidar=True)) == [S.STRAIGHT]
    assert robot.position == pytest.approx(1, abs=0.005)
    assert (robot.intent, robot.navigator.law_mode) == (None, LawMode.POSITION)


def test_a_robot_that_hears_an_intent_follows_a_route_until_it_is_released():
    robot = IdealRobot()
    states = robot.run(15, NAVIGATING_NEIGHBOUR)
    assert states == [S.STRAIGHT, S.FOLLOWING_ROUTE, S.ARRIVING, S.ARRIVED]
    assert robot.position == pytest.approx(1, abs=0.02)
    assert robot.intent == Intent(1, Claim(), goal=1, resting=True)
    assert robot.navigator.law_mode is LawMode.VIRTUAL_POSITION
    robot.navigator.release()
    assert robot.run(1) == [S.STRAIGHT]


def test_a_robot_drives_around_what_its_lidar_sees():
    robot = IdealRobot(slot=2 + 0j)
    bin_ = Obstacles(uses_lidar=True, static=Discs(np.array([1 + 0j]), np.array([0.2])))
    assert robot.run(25, obstacles=bin_)[-1] is S.ARRIVED
    assert np.abs(np.array(robot.visited) - 1).min() > 0.2 + robot.spec.robots[0].radius


def test_a_robot_at_its_goal_gives_way_and_returns():
    robot = IdealRobot(slot=0j)
    robot.run(1, NAVIGATING_NEIGHBOUR)
    asking = Intent(0j, priority=Priority(1, 1), lane=(-1 + 0j, 0.5 + 0j))
    assert robot.run(6, asking, other=-1)[-2:] == [S.GIVING_WAY, S.WAITING]
    assert abs(robot.position.imag) > 0.3
    assert not robot.intent.resting
    assert robot.run(12, NAVIGATING_NEIGHBOUR)[-1] is S.ARRIVED
    assert abs(robot.position) < 0.02


def bin_at(centre):
    return Obstacles(uses_lidar=True, static=Discs(np.array([centre + 0j]), np.array([0.1])))


def give_way_and_go_on(robot, obstacles):
    """Let robot 1 ask for a lane along the y axis through robot 0, and then withdraw it."""
    start, end = robot.position - 1j, robot.position + 0.5j
    asking = Intent(0j, goal=9j, priority=Priority(1, 1), lane=(start, end))
    assert S.GIVING_WAY in robot.run(6, asking, other=start, obstacles=obstacles)
    assert robot.run(25, NAVIGATING_NEIGHBOUR, obstacles=obstacles)[-1] is S.ARRIVED


@pytest.mark.parametrize("slot", [0.9, 1.2, 1.5])
def test_a_robot_that_gives_way_on_the_way_to_its_fallback_still_goes_there(slot):
    robot = IdealRobot(slot=slot + 0j)
    robot.run(2, NAVIGATING_NEIGHBOUR, obstacles=bin_at(slot), top_speed=0)
    fallback = robot.intent.goal
    assert 0.1 + robot.spec.robots[0].radius < abs(fallback - slot) < 0.45
    give_way_and_go_on(robot, bin_at(slot))
    assert robot.position == pytest.approx(fallback, abs=0.05)


def test_a_robot_that_is_evicted_from_its_fallback_does_not_push_back_to_it():
    robot = IdealRobot()
    assert robot.run(15, NAVIGATING_NEIGHBOUR, obstacles=bin_at(1))[-1] is S.ARRIVED
    fallback = robot.position
    give_way_and_go_on(robot, bin_at(1))
    assert abs(robot.position - fallback) > 0.3


@pytest.mark.parametrize("is_resting", [True, False], ids=["arrived", "immobile"])
@pytest.mark.parametrize("drift", [0.3j, -0.4, 0.4 - 0.4j])
@pytest.mark.parametrize("in_slot", ["reported", "seen"])
def test_a_goal_is_clear_of_both_positions_of_a_robot_that_has_drifted(in_slot, drift, is_resting):
    """The safety filter would push the robot off a goal that is near to either position."""
    robot = IdealRobot()
    reported = 1.1 + 0j if in_slot == "reported" else 1.1 - drift
    heard = Intent(0j, goal=reported, active=is_resting, resting=is_resting)
    lidar = Obstacles(uses_lidar=True, peer_errors=np.array([drift + 0j]))
    robot.run(5, heard, other=reported, obstacles=lidar, top_speed=0)
    assert robot.run(30, heard, other=reported, obstacles=lidar)[-1] is S.ARRIVED
    least = 2 * robot.spec.robots[0].radius + robot.spec.safety.margin
    assert abs(robot.position - reported) > least
    assert abs(robot.position - (reported + drift)) > least


def test_a_robot_that_cannot_move_is_blocked_after_the_scenarios_allowance():
    robot = IdealRobot(navigation={"movement_time_allowance": 3})
    assert robot.run(2.5, NAVIGATING_NEIGHBOUR, top_speed=0)[-1] is S.FOLLOWING_ROUTE
    assert robot.run(1.5, NAVIGATING_NEIGHBOUR, top_speed=0)[-1] is S.BLOCKED
    assert robot.navigator.status.blocked == "it has come no nearer to (1.00, 0.00) for 3 s"
    assert robot.last.parked


def test_a_robot_with_no_route_clears_its_costmap_once_for_each_task():
    fence = Discs.points(0.6 * np.exp(1j * np.linspace(0, 2 * np.pi, 100)))
    robot, fenced_in = IdealRobot(slot=2 + 0j), Obstacles(uses_lidar=True, static=fence)
    for task in (1, 2):
        assert robot.run(30, NAVIGATING_NEIGHBOUR, obstacles=fenced_in)[-1] is S.NO_ROUTE
        assert robot.costmap_clearings == task
        robot.navigator.release()


def test_a_robot_marches_in_formation_and_then_reports_its_arrival():
    robot = IdealRobot()
    robot.navigator.set_march(MARCH)
    robot.set_absent("r1")
    assert robot.run(6) == [S.IN_FORMATION]
    assert (robot.navigator.status.march, robot.intent.march) == ("marching", MARCH.key)
    assert robot.position == pytest.approx(robot.intent.progress / 6, abs=0.02)
    assert robot.run(15) == [S.IN_FORMATION, S.ARRIVING, S.ARRIVED]
    assert robot.navigator.status.march == "arrived"
    assert robot.position == pytest.approx(2, abs=0.02)


def test_a_robot_that_holds_up_its_march_leaves_the_formation_and_joins_it_again():
    robot = IdealRobot()
    robot.navigator.set_march(MARCH)
    robot.set_absent("r1")
    assert robot.run(5, top_speed=0) == [S.IN_FORMATION, S.FOLLOWING_ROUTE]
    assert robot.navigator.status.march == "forming"
    assert robot.run(3) == [S.FOLLOWING_ROUTE, S.IN_FORMATION]


def test_an_absent_robot_leaves_its_march_and_stands():
    robot = IdealRobot()
    robot.navigator.set_march(MARCH)
    robot.run(1)
    robot.set_absent("r0")
    before = robot.position
    assert robot.run(2) == [S.STRAIGHT]
    assert (robot.position, robot.intent) == (before, None)


def test_the_navigation_keys_reach_the_agent_and_leave_other_scenarios_as_they_were():
    keys = {
        "movement_time_allowance": 60,
        "required_movement_radius": 0.3,
        "no_route_timeout": 30,
        "xy_goal_tolerance": 0.2,
        "lane_length": 2.5,
    }
    robot = IdealRobot(navigation=keys)
    assert robot.spec.navigation.settings == NavigationSettings(**keys)
    robot.run(1, NAVIGATING_NEIGHBOUR)
    assert robot.navigator.intent_range > 2.5
    assert "navigation" not in burgers(POSES).document


@pytest.mark.parametrize(
    "keys", [{"lane_length": 10}, {"xy_goal_tolerance": 0}, {"no_route_timeout": "long"}]
)
def test_a_bad_navigation_value_is_refused_by_its_key(keys):
    with pytest.raises(InputError, match=f"navigation.{next(iter(keys))}"):
        burgers(POSES, navigation=keys)


def test_a_fleet_of_plants_has_no_navigation():
    with pytest.raises(InputError, match="navigation: this is for robots only"):
        make_scenario(agents=2, navigation={"lane_length": 2})
