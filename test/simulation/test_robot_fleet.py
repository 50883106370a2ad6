"""Offline robots run on the nodes' state machines, and so follow their rules."""

import numpy as np
import pytest

from agreement_2dof import make_scenario, simulate
from agreement_2dof.fleet.specs import agent_specs

POSES = {"a": [0, 0, 0], "b": [2, 0, 3.14], "c": [1, 1.5, -1.57]}


def three(first=None, every=None, **keys):
    agents = {name: {"pose": pose} for name, pose in POSES.items()}
    agents["a"].update(first or {})
    defaults = {"robot": "turtlebot3_burger", **(every or {})}
    return make_scenario(agents=agents, defaults=defaults, **{"duration": 3, **keys})


def glitch(kind, **keys):
    return {"simulated_robot": {"glitches": [{"kind": kind, **keys}]}}


def test_a_robot_whose_lidar_is_silent_holds_and_the_others_come_to_it():
    """It still publishes its pose, so the only value that the fleet can agree on is its own."""
    trace = simulate(three(glitch("scan_gap", at=0.5), {"scan": "required"}, duration=22))
    assert [text.partition(" on ")[0] for _, text in trace.events] == ["a holds: its scan is stale"]
    assert np.linalg.norm(trace.y[-1, 0] - trace.y[0, 0]) < 0.25
    assert np.ptp(trace.y[-1] - trace.offsets, axis=0).max() < 0.1


@pytest.mark.parametrize("rate", [10, 20, 30, 100])
def test_robots_set_off_within_a_few_ticks_and_events_keep_their_times(rate):
    events = [{"at": 0.5, "remove_edge": ["a", "b"]}, {"at": 1.2, "formation": "line"}]
    trace = simulate(three(rate=rate, duration=1.5, events=events))
    assert trace.events == [(0.5, "remove_edge a-b"), (1.2, "formation line")]
    assert [change.t for change in trace.changes] == [0, 0.5, 1.2]
    # Each robot first has to hear from a majority that it knows of the start.
    assert not trace.u[0].any()
    assert trace.u[4].any(axis=1).all()


def test_the_start_waits_for_a_slow_link_and_not_for_a_dead_one():
    for links in ({"delay": 8, "timeout": 1}, {"loss": 1}):
        trace = simulate(three({"leader": [-2, 0]}, links=links, duration=1))
        assert trace.stopped == {}
        assert trace.u[-1, 0].any()


def test_the_order_of_the_robots_does_not_change_their_paths():
    def paths(names):
        agents = {name: {"pose": POSES[name], "offset": POSES[name][:2]} for name in names}
        agents["a"]["offset"] = [-1, 0]
        keys = {"defaults": {"robot": "turtlebot3_burger"}, "duration": 3}
        trace = simulate(make_scenario(agents=agents, **keys))
        return trace.y[:, [trace.names.index(name) for name in POSES]]

    np.testing.assert_allclose(paths("abc"), paths("cab"), atol=1e-9)


@pytest.mark.parametrize(
    ("first", "options", "forgiven"),
    [
        (None, {"simulated": True}, True),
        (glitch("gap"), {"simulated": True}, False),
        (None, {"simulated": True, "real_time": False}, False),
        (None, {"simulated": False}, False),
    ],
)
def test_only_a_simulator_on_a_busy_machine_is_forgiven_its_gaps(first, options, forgiven):
    assert agent_specs(three(first), ["a"], **options)[0].forgives_gaps is forgiven
