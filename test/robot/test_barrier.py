import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from agreement_2dof.robot.safety.barrier import braking_share, project


def problem(seed, count):
    random = np.random.default_rng(seed)
    normals = np.exp(1j * random.uniform(0, 7, count))
    return complex(*random.normal(size=2)), normals, random.uniform(0, 1, count)


def half_planes(normals, limits):
    return list(zip(normals.tolist(), limits.tolist(), strict=True))


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_the_projection_meets_the_optimality_conditions(seed, count):
    wanted, normals, limits = problem(seed, count)
    best = project(wanted, half_planes(normals, limits))
    slack = limits - (normals.conj() * best).real
    assert slack.min() > -1e-8
    active, taken = np.append(normals[slack < 1e-8], 0), wanted - best
    assert nnls(np.array([active.real, active.imag]), np.array([taken.real, taken.imag]))[1] < 1e-7


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_braking_leaves_no_approach_faster_than_its_gap_allows(seed, count):
    velocity, normals, gaps = problem(seed, count)
    share = braking_share(velocity, half_planes(normals, 0.7 * (gaps - 0.2)))
    excess = (normals.conj() * share * velocity).real - 0.7 * np.maximum(gaps - 0.2, 0)
    assert excess.max() < 1e-8
    assert share == 1 or excess.max() == pytest.approx(0, abs=1e-8)


def test_between_two_obstacles_that_both_push_a_robot_may_still_slide():
    assert project(1 + 1j, [(1 + 0j, -0.1), (-1 + 0j, -0.1)]) == pytest.approx(1j)
