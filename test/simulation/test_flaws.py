"""Robots offline that are not as their agents think, and robots that glitch."""

import json
import math
import re

import numpy as np
import pytest

from agreement_2dof import InputError, check, make_scenario, simulate
from agreement_2dof.scenario.load import to_yaml
from agreement_2dof.simulation.bases import Bases
from support.random_floors import clearance_of, finish_time, parking_time, random_floor

POSES = {"a": [1, 0.5, 0.5], "b": [4, 0.5, 2], "c": [2.5, 3.1, -2.5]}
NOISE = [0.01, math.radians(2)]


def three(first=None, every=None, poses=POSES, **keys):
    """Burgers 3 m apart. `first` holds keys of one of them, and `every` of all."""
    agents = {name: {"pose": pose} for name, pose in poses.items()}
    agents["a"].update(first or {})
    defaults = {"robot": "turtlebot3_burger", "pose_source": "mocap", **(every or {})}
    return make_scenario(agents=agents, defaults=defaults, **{"duration": 30, **keys})


def unknown(**flaws):
    return {"simulated_robot": flaws}


def glitch(kind, **keys):
    return unknown(glitches=[{"kind": kind, "at": 2, **keys}])


def holds(trace):
    return sum(" holds: " in text for _, text in trace.events)


def assert_others_finish(trace):
    assert list(trace.stopped) == ["a"]
    assert clearance_of(trace) > 0
    assert np.linalg.norm(trace.y[:, 0] - trace.y[0, 0], axis=1).max() < 1
    np.testing.assert_allclose(*(trace.y[-1] - trace.offsets)[1:], atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["turtlebot3_burger", "create3", "holonomic"])
@pytest.mark.parametrize("degrees", [30, -90, 180])
def test_a_turned_body_is_stopped_and_the_key_in_its_message_mends_it(profile, degrees):
    flaw = unknown(pose_offset=[0, 0, math.radians(degrees)]) | {"robot": profile}
    trace = simulate(three(flaw))
    assert_others_finish(trace)
    offset = json.loads(re.search(r"pose_offset: (\[.*\])", trace.stopped["a"])[1])
    assert abs(math.remainder(offset[2] - math.radians(degrees), math.tau)) < 0.05
    assert finish_time(simulate(three({**flaw, "pose_offset": offset}))) is not None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flaw", "named"),
    [
        (unknown(latency=1), "set latency: 1.0"),
        (unknown(pose_latency=2.5, pose_noise=NOISE), "set latency: 2.5"),
        ({"latency": 1.5, **unknown(latency=0)}, "set latency: 0.0"),
        (unknown(pose_offset=[0, 0, 3.14], pose_noise=NOISE, deadband=[0.05, 0.2]), "backwards"),
        (unknown(pose_noise=NOISE, glitches=[{"kind": "blocked"}]), "it is blocked"),
        (unknown(pose_scale=0.5), "set pose_scale: 0.5"),
        (unknown(pose_scale=3), "set pose_scale: 3"),
        (unknown(pose_latency=6), "latency is over 3 s"),
        (glitch("blocked"), "it is blocked"),
        (glitch("frozen"), "its pose is frozen"),
        (glitch("jump"), "jumped by 1.0"),
        (glitch("gap", duration=3), "its pose is stale"),
        (glitch("zeros", duration=3), "not finite"),
        (glitch("gap", duration=0.5, every=0.8), "keeps failing, with 5 holds"),
        (glitch("zeros", duration=0.05, every=0.1), "25 runs of outliers"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_lasting_fault_is_named_and_the_others_finish(flaw, named):
    trace = simulate(three(flaw))
    assert named in trace.stopped["a"]
    assert_others_finish(trace)


def test_a_pose_that_does_not_fit_after_a_gap_waits_for_a_start():
    both = [
        {"kind": "gap", "at": 2, "duration": 0.7},
        {"kind": "jump", "at": 2, "by": [0, 0.22, 0]},
    ]
    assert "after a gap, its pose is 0.22 m" in simulate(three(unknown(glitches=both))).stopped["a"]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["odom", "mocap", "amcl", "tf"])
@pytest.mark.parametrize(
    ("flaw", "held"),
    [
        (glitch("zeros", duration=0.15), 0),
        (glitch("jump", duration=0.25, by=[0.5, -2, 0]), 0),
        (glitch("jump", duration=0.1, by=[0, 0, 3]), 0),
        (glitch("jump", duration=0.05, by=[0, 0.12, 0]), 0),
        (glitch("frozen", duration=0.4), 0),
        (glitch("gap", duration=0.61), 1),
        (glitch("zeros", duration=1.5), 1),
        (glitch("frozen", duration=1.2), 1),
    ],
    ids=lambda each: (
        str(each) if isinstance(each, int) else each["simulated_robot"]["glitches"][0]["kind"]
    ),
)
def test_a_brief_glitch_is_ridden_through(source, flaw, held):
    trace = simulate(three(flaw, {"pose_source": source}, duration=22))
    assert (trace.stopped, holds(trace)) == ({}, held)
    assert finish_time(trace) is not None


def test_a_localisers_single_correction_is_no_fault():
    trace = simulate(three(glitch("jump", by=[0, 0.25, 0]), {"pose_source": "tf"}))
    assert (trace.stopped, holds(trace)) == ({}, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "every",
    [
        {"latency": 1.5},
        {"latency": 1.5, **unknown(pose_latency=1.5, pose_noise=NOISE)},
        unknown(latency=0.6),
        unknown(deadband=[0.05, 0.2]),
        {"deadband": [0.08, 0.4]},
        unknown(pose_noise=NOISE),
        unknown(pose_offset=[0, 0, math.radians(15)]),
        unknown(max_wheel_speed=0.21),
        {"up_axis": "y", "pose_scale": 0.001, "pose_offset": [0.1, -0.05, 2]},
        {"pose_source": "odom", "pose_offset": [0.1, -0.05, 2]},
        {"pose_source": "amcl", "pose_offset": [0.1, 0, 1], **unknown(drift=[0.03, 0.05])},
    ],
    ids=json.dumps,
)
def test_robots_whose_ways_cross_park_on_their_slots(every):
    centre = np.mean(list(POSES.values()), axis=0)[:2]
    agents = {name: {"pose": at, "offset": (centre - at[:2]) / 2} for name, at in POSES.items()}
    scenario = make_scenario(**three(every=every, duration=60).document | {"agents": agents})
    trace = simulate(scenario)
    assert (trace.stopped, holds(trace)) == ({}, 0)
    assert clearance_of(trace) > 0.04
    assert None not in (finish_time(trace), parking_time(trace))


@pytest.mark.slow
def test_noise_does_not_wake_a_large_fleet_that_has_parked():
    """On a sparse graph, many robots come to rest just inside the distance that wakes them."""
    noisy = {"pose_source": "mocap", **unknown(pose_noise=NOISE)}
    trace = simulate(random_floor(1025, defaults=noisy, duration=110))
    assert trace.stopped == {}
    assert not trace.u[trace.t > 70].any()


@pytest.mark.parametrize("latencies", [(0, 1.5), (1.5, 0), (1.5, 1.5), (0.7, 3)])
def test_a_robot_keeps_clear_of_the_trail_on_which_a_late_one_really_is(latencies):
    """One crosses just behind where the other says that it is."""
    agents = {
        "a": {"pose": [-2, 0, 0], "leader": [3, 0], "latency": latencies[0]},
        "b": {"pose": [0, -2.6, math.pi / 2], "leader": [0, 3], "latency": latencies[1]},
    }
    keys = {"defaults": {"robot": "holonomic"}, "graph": {"edges": []}, "duration": 25}
    assert clearance_of(simulate(make_scenario(agents=agents, **keys))) > 0.05


@pytest.mark.parametrize(
    ("flaw", "poses", "named"),
    [
        ({"up_axis": "y"}, POSES, "tilted by 115°; if its source is Y-up, set up_axis: y"),
        ({"up_axis": "y"}, {"a": [0, -1, 0], "b": [2, 1, 0]}, "height of 1.00 m.*up_axis: y"),
        ({"pose_scale": 0.001}, POSES, "3000 m from the nearest.*pose_scale: 0.001"),
    ],
)
def test_a_fleet_in_another_frame_is_not_started(flaw, poses, named):
    trace = simulate(three(every=unknown(**flaw), poses=poses, duration=2))
    assert re.search(named, " ".join(trace.stopped.values()))
    assert not trace.u.any()


def test_robots_that_are_far_apart_as_their_poses_say_are_started():
    assert simulate(three(poses={"a": [0, 0, 0], "b": [500, 0, 0]}, duration=1)).u.any()


def test_odometry_drifts_by_what_it_is_given():
    def end(drift):
        agent = {"pose": [0, 0, 0], "leader": [2.2, 0], "wheel_bias": 0, **unknown(drift=drift)}
        keys = {"defaults": {"robot": "turtlebot3_burger"}, "duration": 25}
        trace = simulate(make_scenario(agents={"a": agent}, **keys))
        return trace.y[-1, 0]

    assert end([0.1, 0]) == pytest.approx([2, 0], abs=0.01)
    # It goes straight by its odometry, so really on an arc to the right: y = −κ s² / 2.
    assert end([0, 0.05])[1] == pytest.approx(-0.05 * 2.2**2 / 2, abs=0.01)


def test_no_wheel_is_asked_for_too_much_unless_the_limit_is_taken_away():
    def fastest_wheel(every):
        u = np.abs(simulate(three(every=every, duration=10)).u)
        return (u[..., 0] + 0.08 * u[..., 1]).max()

    assert fastest_wheel({}) == pytest.approx(0.21)
    assert fastest_wheel({"deadband": [0.05, 0.3]}) == pytest.approx(0.21)
    assert fastest_wheel({"max_wheel_speed": 0}) > 0.25
    assert fastest_wheel({"max_speed": 0.3}) > 0.3


def test_a_simulated_wheel_keeps_its_speed_when_asked_for_too_much():
    bases = Bases(three(every={"command_resolution": 0, **unknown(max_wheel_speed=0.2)}))
    bases.obey(np.array([[0.1] * 3, [0] * 3, [0] * 3]), None)
    speed, turn, _ = bases.obey(np.array([[0.2] * 3, [1] * 3, [0] * 3]), None)[:, 0]
    assert (speed - 0.08 * turn, speed + 0.08 * turn) == pytest.approx((0.12, 0.1))


def test_without_supervision_a_backward_robot_takes_the_fleet_away():
    trace = simulate(three(unknown(pose_offset=[0, 0, math.pi]), safety={"supervision": False}))
    assert not trace.stopped
    assert np.linalg.norm(trace.y[-1, 0] - trace.y[0, 0]) > 5


@pytest.mark.slow
def test_robots_that_an_unstable_protocol_sends_away_stop():
    protocol = {"network_filter": {"num": [1.3], "den": [1, 1]}}
    trace = simulate(three(protocol=protocol, duration=60))
    assert "outside the region of the fleet's starts" in trace.stopped["a"]
    assert np.abs(trace.y).max() < 8


@pytest.mark.slow
def test_followers_of_a_leader_that_goes_far_have_not_strayed():
    trace = simulate(three({"leader": {"ramp": [0.15, 0]}}, duration=60))
    assert not trace.stopped
    assert trace.y[-1, :, 0].min() > 7


@pytest.mark.slow
def test_check_allows_for_latency():
    push = [{"agent": "a", "step": [0.04, 0.03]}]
    first = {"leader": True, "latency": 1.2}
    prompt, late = check(three({"leader": True})), check(three(first, disturbances=push))
    assert late.settling_time == pytest.approx(prompt.settling_time + 1.2)
    assert any("rests 0.06 m from its slot" in reason for reason in late.reasons)
    rest = simulate(three(first, disturbances=push, duration=60)).y[-1, 0]
    assert math.dist(rest, POSES["a"][:2]) == pytest.approx(0.05 * 1.2, abs=0.01)
    assert "so it will stop" in check(three(unknown(latency=1))).reasons[0]
    assert "Latency slows a to 0.1 m/s." in check(three({"latency": 5})).notes


def test_simulate_fails_with_the_reason_when_a_robot_stops(agreement, write):
    status, out, errors = agreement(
        "simulate", write(to_yaml(three(unknown(latency=1), duration=8))), "--json"
    )
    assert status == 1
    assert "set latency: 1.0" in json.loads(out)["stopped"]["a"]
    assert "a stopped: its pose follows" in errors


@pytest.mark.parametrize(
    ("first", "message"),
    [
        ({"deadband": [0.3, 0]}, "agents.a.deadband.*never move"),
        ({"deadband": [0.1, 0], "latency": 8}, "agents.a.deadband.*only 0.0625 m/s"),
        ({"deadband": 0.05}, "expected a list"),
        ({"latency": -1}, "out of range"),
        ({"pose_offset": [0, 0, 180]}, "pose_offset.*out of range"),
        ({"up_axis": "x"}, "not a choice"),
        (unknown(latency=1, pose_latency=2), "simulated_robot.pose_latency.*part of"),
        (unknown(glitches=[{"at": 1}]), "'kind' is missing"),
    ],
)
def test_bad_keys_are_refused_with_their_place(first, message):
    with pytest.raises(InputError, match=message):
        three(first)
