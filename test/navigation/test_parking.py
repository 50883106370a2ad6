"""When a robot parks, and when it drives again."""

import pytest

from agreement_2dof.navigation.parking import Parking
from agreement_2dof.robot.motion import Feedback

PERIOD = 0.1


def parked(parking, *distances, speed=0.0, noise=0.0, **feedback):
    return [parking.update(each, speed, noise, Feedback(**feedback)) for each in distances]


def test_a_robot_parks_within_the_tolerance_until_it_is_twice_as_far_away():
    states = parked(Parking(0.01, PERIOD), 0.011, 0.009, 0.019, 0.021, 0.019)
    assert states == [False, True, True, False, False]


def test_a_robot_that_holds_against_a_push_keeps_driving():
    assert parked(Parking(0.01, PERIOD), 0.0, speed=0.05) == [False]


@pytest.mark.parametrize(
    ("cause", "tolerance"),
    [({"noise": 0.05}, 0.02), ({"pulse_distance": 0.015}, 0.015), ({"wedged": True}, 0.03)],
)
def test_the_tolerance_widens(cause, tolerance):
    states = parked(Parking(0.001, PERIOD), 1.1 * tolerance, 0.9 * tolerance, **cause)
    assert states == [False, True]


def test_a_robot_that_circles_its_target_parks_and_one_that_drives_a_curve_does_not():
    spinning = parked(Parking(0.001, PERIOD), *[0.005] * 100, twist=(0.0, 1.0, 0.0))
    # The missing 4 mm take 4 rad beyond half a turn.
    assert spinning.index(True) * PERIOD == pytest.approx(7.14, abs=PERIOD)
    assert not any(parked(Parking(0.001, PERIOD), *[0.005] * 100, twist=(0.01, 1.0, 0.0)))


def test_a_robot_that_has_settled_tolerates_more_noise():
    fresh, settled = Parking(0.001, PERIOD), Parking(0.001, PERIOD)
    assert parked(fresh, 0.0, 0.015, noise=0.01) == [True, False]
    assert all(parked(settled, *[0.0] * 110, 0.015, noise=0.01))


def test_a_parked_robot_stays_while_the_noise_wavers_and_sets_off_when_it_ends():
    parking = Parking(0.001, PERIOD)
    assert parked(parking, 0.3, noise=1.0) == [True]
    assert parked(parking, 0.7, noise=0.5) == [True]
    assert parked(parking, 0.3, noise=0.0) == [False]


def test_a_robot_that_parked_short_stays_until_the_formation_changes():
    parking = Parking(0.001, PERIOD)
    parking.park_short(0.1)
    assert parked(parking, 0.1, 0.19, speed=0.1) == [True, True]
    parking.retarget()
    assert parked(parking, 0.1) == [False]


def test_a_restart_ends_the_parking():
    parking = Parking(0.01, PERIOD)
    assert parked(parking, 0.0, 0.015) == [True, True]
    parking.restart()
    assert parked(parking, 0.015) == [False]
