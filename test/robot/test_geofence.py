"""The box that a robot's value has to stay near."""

import pytest

from agreement_2dof.robot.agreement.neighbours import Neighbours
from agreement_2dof.robot.agreement.robot_law import Target
from agreement_2dof.robot.safety.geofence import Geofence
from support.stages import peers_at


def strayed(fence, position, other, is_perturbed=False):
    target = Target(0j, 0j, position, 0j, Neighbours())
    return fence.check(
        position, target, peers_at(other), {}, is_navigating=False, is_perturbed=is_perturbed
    )


def started(leaders=()):
    """The box is 4 m long, so 2 m outside of it are allowed."""
    fence = Geofence(0, leaders)
    fence.set_offsets([0j, 1j])
    assert strayed(fence, 0j, 4 + 1j) == 0
    return fence


def test_a_robot_may_leave_the_box_by_a_metre_and_a_quarter_of_its_length():
    assert strayed(started(), 2 + 1.9j, 4 + 1j) == 0
    assert strayed(started(), 2 + 2.1j, 4 + 1j) == pytest.approx(2.1)


def test_a_neighbour_that_runs_away_does_not_widen_the_box_but_a_leader_does():
    assert strayed(started(), 20 + 0j, 21 + 1j) == pytest.approx(16)
    assert strayed(started(leaders=[1]), 20 + 0j, 21 + 1j) == 0


def test_after_a_start_or_under_injected_noise_a_robot_may_be_anywhere():
    assert strayed(started(), 20 + 0j, 4 + 1j, is_perturbed=True) == 0
    fence = started()
    fence.note_start()
    assert strayed(fence, 20 + 0j, 4 + 1j) == 0
