"""A rehearsed fault ends the same way in `simulate` as on real nodes."""

import re

import numpy as np
import pytest

from agreement_2dof import read_trace, simulate
from agreement_2dof.scenario.load import to_yaml
from support.furnished_floors import obstacle_distance
from support.scenes import burgers, two_rooms

pytestmark = pytest.mark.ros

#: The greatest distance between a robot's final positions in the two runs, m.
TOLERANCE = 0.2
#: The radius of a TurtleBot3 Burger, m.
RADIUS = 0.124
#: The robot r0 starts 2 m from the mean of the three, and gets the fault.
TRIANGLE = [[-2, 0, 0], [1, 0.8, 3], [1, -1.1, 3]]


def run_both(lab, scenario):
    """Return the offline and the live trace, having checked that the robots end in like places."""
    path, csv = lab.folder / "fleet.yaml", lab.folder / "live.csv"
    path.write_text(to_yaml(scenario))
    offline = simulate(scenario)
    lab.status_of(lab.agreement("run", path, "--csv", csv), timeout=300)
    live = read_trace(csv)
    assert live.t[-1] == pytest.approx(scenario.duration, abs=0.1)
    apart = np.abs(positions(offline)[-1] - positions(live)[-1])
    assert apart.max() < TOLERANCE, f"offline {offline.events}, live {live.events}"
    return offline, live


def with_glitch(duration, glitch, **keys):
    """Return the triangle of robots, in which r0 has this glitch and these keys."""
    own = {0: {"simulated_robot": {"glitches": [glitch]}, **keys}}
    return burgers(TRIANGLE, own=own, duration=duration)


def positions(trace, start=0.0, end=np.inf):
    """Return the positions between two times as complex numbers, with shape (times, robots)."""
    return trace.y[(trace.t >= start) & (trace.t <= end)] @ [1, 1j]


def travel(trace, start, end=np.inf):
    """Return how far r0 gets, before the time `end`, from where it is at the time `start`."""
    path = positions(trace, start, end)[:, 0]
    return np.abs(path - path[0]).max()


def distances_to_r0(trace):
    final = positions(trace)[-1]
    return np.abs(final[1:] - final[0])


def test_the_fleet_drives_to_a_robot_whose_lidar_is_silent_for_good(lab):
    scenario = with_glitch(28, {"kind": "scan_gap", "at": 1}, scan="required")
    for trace in run_both(lab, scenario):
        assert travel(trace, 0, 2) > 0.1
        assert travel(trace, 3) < 0.01
        assert distances_to_r0(trace).max() < 0.8


def test_a_robot_holds_through_a_gap_in_its_poses_and_then_joins_the_fleet(lab):
    scenario = with_glitch(20, {"kind": "gap", "at": 3, "duration": 1.5})
    for trace in run_both(lab, scenario):
        # At its full speed it would drive 0.66 m in these 3 s.
        assert travel(trace, 2.5, 5.5) < 0.45
        assert distances_to_r0(trace).max() < 0.8


@pytest.mark.parametrize(
    ("kind", "reason"),
    [("gap", "its pose is stale"), ("frozen", "told to drive"), ("blocked", "told to drive")],
)
def test_a_lasting_fault_stops_its_robot_and_the_others_finish_without_it(lab, kind, reason):
    offline, live = run_both(lab, with_glitch(18, {"kind": kind, "at": 2}))
    assert list(offline.stopped) == ["r0"]
    assert reason in offline.stopped["r0"]
    assert re.search(f"r0 stopped: .*{reason}", lab.log)
    for trace in offline, live:
        assert travel(trace, 0, 2) > 0.1
        assert distances_to_r0(trace).min() > 1.2
        final = positions(trace)[-1]
        assert abs(final[1] - final[2]) < 0.8


def test_a_march_on_lossy_links_waits_for_a_robot_whose_scans_pause(lab):
    pause = {"kind": "scan_gap", "at": 6, "duration": 3}
    scenario = burgers(
        [[0, 0.5, 0], [0, -0.5, 0]],
        own={
            0: {"offset": [0, 0.5], "scan": "required", "simulated_robot": {"glitches": [pause]}},
            1: {"offset": [0, -0.5]},
        },
        goal=[2.5, 0],
        links={"delay": 0.1, "loss": 0.2},
        duration=26,
    )
    for trace in run_both(lab, scenario):
        assert travel(trace, 7.5, 8.8) < 0.02
        assert np.ptp(trace.y[:, :, 0], axis=1).max() < 0.5
        assert np.abs(positions(trace)[-1] - [2.5 + 0.5j, 2.5 - 0.5j]).max() < 0.05


def test_robots_on_lossy_links_meet_through_a_door_and_around_an_obstacle(lab, tmp_path):
    plan, post = two_rooms(tmp_path), {"circle": [5, 2.05, 0.15]}
    pause = {"kind": "scan_gap", "at": 3, "duration": 3}
    scenario = burgers(
        [[2.8, 1.5, 0], [7, 2, 3], [7, 3, 3]],
        own={0: {"simulated_robot": {"glitches": [pause]}}, 1: {"leader": True}},
        map=plan.path,
        obstacles=[post],
        links={"delay": 0.1, "loss": 0.2},
        duration=32,
    )
    for trace in run_both(lab, scenario):
        assert travel(trace, 4.5, 5.8) < 0.02
        assert plan.distance(positions(trace)).min() > RADIUS
        assert obstacle_distance(post, positions(trace)).min() > RADIUS
        assert distances_to_r0(trace).max() < 0.8
