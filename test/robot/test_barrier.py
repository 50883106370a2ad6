import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from agreement_2dof.robot.safety.barrier import brake, dot, project


def problem(seed, count):
    random = np.random.default_rng(seed)
    normals = np.exp(1j * random.uniform(0, 7, (1, count)))
    return (
        random.normal(size=1) + 1j * random.normal(size=1),
        normals,
        random.uniform(0, 1, (1, count)),
    )


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_the_projection_meets_the_optimality_conditions(seed, count):
    wanted, normals, bounds = problem(seed, count)
    best = project(wanted, normals, bounds)
    slack = (bounds - dot(normals, best[:, None]))[0]
    assert slack.min() > -1e-8
    active, taken = np.append(normals[0, slack < 1e-8], 0), (wanted - best)[0]
    assert nnls(np.array([active.real, active.imag]), np.array([taken.real, taken.imag]))[1] < 1e-7


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_braking_leaves_no_approach_faster_than_its_gap_allows(seed, count):
    velocity, normals, gaps = problem(seed, count)
    share = brake(velocity, normals, gaps - 0.2, np.array([0.7]))
    excess = dot(normals, share * velocity) - 0.7 * np.maximum(gaps - 0.2, 0)
    assert excess.max() < 1e-8
    assert share == 1 or excess.max() == pytest.approx(0, abs=1e-8)


def test_between_two_obstacles_that_both_push_a_robot_may_still_slide():
    assert project(
        np.array([1 + 1j]), np.array([[1, -1 + 0j]]), np.array([[-0.1, -0.1]])
    ) == pytest.approx([1j])
