"""What a recorded ROS run must show. Tests of `agreement run` and of the launch files share it."""

import numpy as np

from support import continuous
from support.random_floors import clearance


def read_csv(path):
    """Return the times, and the outputs as (times, agents, axes). Needs nothing of the product."""
    header = path.read_text().split("\n", 1)[0].split(",")
    table = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
    agents = sum(title.endswith(".y0") for title in header)
    outputs = table[:, [".y" in title and ".yaw" not in title for title in header]]
    return table[:, 0], outputs.reshape(len(table), agents, -1)


def assert_follows_theory(path, expected, rate, duration, within=0.05):
    """`expected` maps times to outputs. The run stays near it, and ends within 1% of the spread."""
    t, y = read_csv(path)
    np.testing.assert_allclose(t, np.arange(round(duration * rate) + 1) / rate, atol=1e-9)
    error = np.abs(y[:, :, 0] - expected(t)) / np.ptp(y[0])
    assert error.max() < within
    assert error[-1].max() < 0.01


def paper_bumpless(t):
    return continuous.bumpless(
        continuous.PAPER_GRAPH, continuous.PAPER_FILTER, continuous.INITIAL, t
    )


def assert_agreed_on(path, value):
    _, y = read_csv(path)
    np.testing.assert_allclose(y[0, :, 0], continuous.INITIAL)
    np.testing.assert_allclose(y[-1], value, atol=0.01 * np.ptp(continuous.INITIAL))


def gathered(places):
    return np.linalg.norm(places - places.mean(axis=0), axis=1).max() < 0.75


def assert_burgers_gathered(places):
    """`places` is (times, robots, 2)."""
    assert not gathered(places[0])
    assert gathered(places[-1])
    assert clearance(places, [0.124] * places.shape[1]) > 0
