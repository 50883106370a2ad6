"""A march's trajectory, its detours, and one robot's part in it."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.navigation.marching import detours
from agreement_2dof.navigation.marching.march import March, Waypoint
from agreement_2dof.navigation.marching.marcher import Marcher
from agreement_2dof.navigation.marching.trajectory import FormationTrajectory
from agreement_2dof.robot.discs import Discs
from agreement_2dof.robot.profile import Robot, Safety
from support.stages import peers_at

PERIOD = 0.05
ABREAST = (0.0, 0.5), (0.0, -0.5)
#: Two robots abreast march 10 m along the x axis at 0.2 m/s.
STRAIGHT = FormationTrajectory(March(ABREAST, (Waypoint(0, 0, 0), Waypoint(10, 0, 0, seconds=50))))
#: They march 2 m, pause, turn left as they go 2 m further, and then break up for the last leg.
WINDING = FormationTrajectory(
    March(
        ABREAST,
        (
            Waypoint(0, 0, 0),
            Waypoint(2, 0, 0, seconds=10),
            Waypoint(2, 2, math.pi / 2, pause=2, seconds=10),
            Waypoint(5, 5, math.pi / 2, in_shape=False),
        ),
    )
)


def post(position):
    return Discs(np.array([position + 0j]), np.array([0.1]))


def marcher_on(trajectory=STRAIGHT):
    return Marcher(
        trajectory, (Robot(radius=0.1, max_speed=0.22, max_turn_rate=2.8),) * 2, 0, Safety(), PERIOD
    )


def march(marcher, seconds, *, own_error=0j, other_error=0j, lead=None, age=0.0, in_formation=True):
    """Step robot 0 along `STRAIGHT`, with both robots this far from their slots."""
    for _ in range(round(seconds / PERIOD)):
        centre = 0.2 * min(marcher.progress, 50)
        neighbours = [] if lead is None else [marcher.progress + lead]
        peers = peers_at(centre - 0.5j + other_error, age=age)
        marcher.step(centre + 0.5j + own_error, peers, neighbours, [], in_formation=in_formation)
    return marcher


@pytest.mark.parametrize(
    ("progress", "slot"),
    [(0, 0.5j), (5, 1 + 0.5j), (11, 2 + 0.5j), (17, 2 + 1j + (1j - 1) / 8**0.5), (99, 4.5 + 5j)],
)
def test_a_slot_moves_with_the_centre_and_turns_with_the_shape(progress, slot):
    assert WINDING.slots(progress)[0] == pytest.approx(slot)
    assert WINDING.pose(progress).slot(0.5j) == pytest.approx(slot)


@given(st.floats(0.01, 9.9) | st.floats(12.01, 21.9))
def test_a_slots_velocity_is_the_derivative_of_its_position(progress):
    slope = (WINDING.slots(progress + 1e-5) - WINDING.slots(progress)) / 1e-5
    pose = WINDING.pose(progress)
    np.testing.assert_allclose(pose.slot_velocities(WINDING.offsets), slope, atol=1e-5)
    assert pose.slot_velocity(0.5j) == pytest.approx(slope[0], abs=1e-5)


def test_the_samples_ahead_are_close_together_and_end_where_the_shape_is_given_up():
    samples = WINDING.samples_ahead(0, 100)
    assert samples[-1] == 22
    assert np.abs(np.diff(WINDING.slots(samples), axis=0)).max() == pytest.approx(0.1, rel=0.05)
    assert (WINDING.next_in_shape(21), WINDING.next_in_shape(22)) == (21, WINDING.end)


@pytest.mark.parametrize(
    ("position", "obstructs"), [(0.8 + 0.5j, True), (0.8 - 0.5j, False), (2 + 0.5j, False)]
)
def test_only_an_obstacle_just_ahead_of_a_robots_own_slot_obstructs_it(position, obstructs):
    assert detours.is_path_obstructed(STRAIGHT, 0, 0, 0.15, post(position)) == obstructs


def test_the_formation_forms_again_just_behind_an_obstacle_or_else_at_the_goal():
    fleet = np.arange(2), np.full(2, 0.15)
    behind = detours.next_free_progress(STRAIGHT, 5, *fleet, post(2 + 0.5j))
    assert 2.37 <= 0.2 * behind < 2.5
    assert detours.next_free_progress(STRAIGHT, 40, *fleet, post(9 + 0.5j)) > STRAIGHT.end


@pytest.mark.parametrize(("error", "pace"), [(0, 1), (0.05j, 1), (0.1j, 0.5), (0.15j, 0)])
def test_the_pace_falls_with_the_largest_slot_error(error, pace):
    assert march(marcher_on(), 5, other_error=error).pace == pytest.approx(pace)


def test_a_robot_may_trail_its_slot_by_the_age_of_its_position():
    assert march(marcher_on(), 5, other_error=-0.13, age=0.3).pace == pytest.approx(1)
    assert march(marcher_on(), 5, other_error=-0.13).pace < 0.5


def test_the_march_names_the_robot_that_it_waits_for_until_that_robot_is_absent():
    marcher = march(marcher_on(), 1, other_error=0.3j)
    assert marcher.awaited() == []
    assert march(marcher, 1, other_error=0.3j).awaited() == [1]
    assert marcher.is_waiting
    marcher.set_present(np.array([0]))
    assert march(marcher, 5, other_error=0.3j).slot_velocity == pytest.approx(0.2)


def test_the_march_waits_for_this_robot_while_it_is_out_of_formation():
    assert march(marcher_on(), 5, in_formation=False).progress == 0


def test_a_neighbour_that_lags_slows_the_march_by_a_quarter_of_its_lag():
    assert march(marcher_on(), 5, lead=-0.8).pace == pytest.approx(0.8)


def test_a_robot_that_hears_of_a_skip_makes_it_too():
    marcher = march(marcher_on(), 1)
    assert marcher.step(marcher.slot, peers_at(-0.5j), [], [20.0], in_formation=True)
    assert (marcher.progress, marcher.pace) == (20, 0)
    assert marcher.slot == pytest.approx(4 + 0.5j)


def test_an_absent_robot_on_the_path_makes_the_march_skip():
    marcher = marcher_on()
    marcher.step(0.5j, peers_at(0.8 + 0.5j), [], [], in_formation=True)
    assert not marcher.skip_if_obstructed(Discs())
    marcher.set_present(np.array([0]))
    assert marcher.skip_if_obstructed(Discs())
    assert marcher.slot.real > 1


def test_a_restarted_robot_takes_up_the_march_where_the_fleet_is():
    marcher = marcher_on()
    marcher.step(6 + 0.5j, peers_at(6 - 0.5j), [], [], in_formation=False)
    assert marcher.progress == pytest.approx(30, abs=0.1)
    assert marcher.is_on_slot


def test_the_march_brakes_to_its_end():
    marcher, paces = march(marcher_on(), 45), []
    while not marcher.is_at_end and len(paces) < 1000:
        paces.append(march(marcher, PERIOD).pace)
    assert marcher.slot == pytest.approx(10 + 0.5j)
    assert paces[-1] < 0.4
    assert paces == sorted(paces, reverse=True)


@pytest.mark.parametrize(("other", "stays"), [(0.3 + 0.5j, True), (-0.5j, False)])
def test_a_stuck_robot_stays_in_formation_only_behind_a_late_robot(other, stays):
    marcher = marcher_on()
    marcher.step(-0.12 + 0.5j, peers_at(other), [], [], in_formation=True)
    assert marcher.holds_up_march
    assert marcher.can_stay_in_formation(is_stuck=False)
    assert marcher.can_stay_in_formation(is_stuck=True) == stays


def test_a_robot_that_joins_the_formation_first_turns_to_face_along_the_leg():
    marcher = march(marcher_on(), PERIOD)
    marcher.join_formation()
    assert marcher.formation_motion(yaw=2.0).facing == pytest.approx(0.2)
    assert marcher.formation_motion(yaw=0.05).facing == 0
