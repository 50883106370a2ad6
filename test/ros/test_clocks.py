"""Simulators' clocks: several publishers, slow ones, pauses and resets."""

import math
import random
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof import make_scenario, read_trace
from agreement_2dof.ros.transport.clock import SimulatedClock

LOOK = 0.005


def played(messages, seconds):
    """Return the time at each look, for `messages` of an arrival and a time."""
    clock, pending, times = SimulatedClock(), sorted(messages, reverse=True), []
    for now in np.arange(0, seconds, LOOK):
        arrived = None
        while pending and pending[-1][0] <= now:
            _, arrived = pending.pop()
        if arrived is not None:
            clock.receive(arrived, now)
        times.append(clock.advance(now))
    return np.array(times)


def publisher(step, pace=1.0, late=0.0, start=100.0, during=(0, 10), jitter=0.0, seed=0):
    draw = random.Random(seed)
    return [
        (sent + late + jitter * draw.random(), start + (sent - during[0]) * pace)
        for sent in np.arange(*during, step / pace)
    ]


@given(
    step=st.sampled_from([0.001, 0.01, 0.025, 0.1, 0.25]),
    pace=st.floats(0.3, 2),
    lateness=st.lists(st.floats(0, 0.03), min_size=1, max_size=3),
    seed=st.integers(0, 100),
)
def test_time_never_falls_or_leads_and_brings_each_tick_by_itself(step, pace, lateness, seed):
    messages = [
        m for late in lateness for m in publisher(step, pace, late, jitter=0.002, seed=seed)
    ]
    times = played(messages, 10)
    assert (np.diff(times) >= 0).all()
    behind = 100 + pace * np.arange(len(times)) * LOOK - times
    settled = round(3 / LOOK)
    assert behind.min() > -1e-9
    assert behind[settled:].max() < step + 0.08 * pace + (step > 0.01) * step
    if step >= 0.1:
        assert np.diff(np.floor(times[settled:] * 20)).max() == 1


def test_a_pause_stops_it_at_the_last_message_and_it_goes_on_evenly():
    times = played(publisher(0.1, during=(0, 2.95)) + publisher(0.1, start=103, during=(6, 10)), 10)
    np.testing.assert_allclose(times[round(3.1 / LOOK) : round(5.9 / LOOK)], 102.9)
    assert np.diff(np.floor(times[round(0.5 / LOOK) :] * 20)).max() == 1


def test_a_reset_counts_once_though_another_publisher_still_gives_the_old_time():
    messages = [
        message
        for late in (0, 0.04)
        for start, during in [(100, (0, 3)), (0.01, (3, 6))]
        for message in publisher(0.01, late=late + 0.003, start=start, during=during)
    ]
    steps = np.diff(played(messages, 6)[20:])
    assert np.count_nonzero(steps < 0) == 1
    assert steps.max() < 0.1


def publish_clock(lab, began, period, behind=0.0, topic="/clock"):
    from rosgraph_msgs.msg import Clock

    publisher = lab.ros.create_publisher(Clock, topic, 1)

    def publish():
        message, ns = Clock(), round(1e9 * (1000 + (time.monotonic() - began) // period * period))
        message.clock.sec, message.clock.nanosec = divmod(ns - round(1e9 * behind), 10**9)
        publisher.publish(message)

    lab.ros.create_timer(0.01, publish)


# Within the robot's limits, so it moves as 0.4 (1 - exp(-t / 3)). Half the speed is 0.1 off.
LEADER = make_scenario(
    agents={"r": {"robot": "holonomic", "pose": [0, 0, 0], "leader": [0.4, 0]}},
    protocol={"network_filter": {"num": [1], "den": [3, 1]}},
    duration=6,
)


def assert_it_followed_its_filter(lab, coordinator):
    assert lab.status_of(coordinator) == 0
    trace = read_trace(lab.folder / "run.csv")
    expected = [0.4 * (1 - math.exp(-t / 3)) for t in trace.t]
    np.testing.assert_allclose(trace.y[:, 0, 0], expected, atol=0.04)
    assert "time jumped back" not in lab.log


@pytest.mark.ros
@pytest.mark.parametrize(
    ("period", "behind"), [(0.01, [0, 0.005]), (0.1, [0])], ids=["two publishers", "10 Hz"]
)
def test_a_robot_follows_its_filter_as_under_a_clean_clock(lab, period, behind):
    began = time.monotonic()
    for seconds in behind:
        publish_clock(lab, began, period, seconds)
    started = lab.planned(LEADER, use_sim_time=True, csv=lab.folder / "run.csv")
    assert_it_followed_its_filter(lab, started["coordinator"])


@pytest.mark.ros
def test_nodes_that_lack_the_clock_say_so_and_lose_none_of_the_run(lab):
    from agreement_2dof.ros.bringup.plan import plan

    began, options = time.monotonic(), {"use_sim_time": True, "csv": lab.folder / "run.csv"}
    lab.planned(LEADER, without=["coordinator"], **options)
    assert "/clock" in lab.status("r")["waiting"]
    publish_clock(lab, began, 0.01)
    lab.wait(lambda: lab.status("r")["sensing"])
    (process,) = (each for each in plan(LEADER, **options) if each.executable == "coordinator")
    coordinator = lab.node("coordinator", *process.arguments(lab.folder), "-r", "/clock:=/late")
    lab.wait(lambda: "waiting for /clock" in lab.log or "s: started" in lab.log)
    assert "s: started" not in lab.log
    publish_clock(lab, began, 0.01, topic="/late")
    assert_it_followed_its_filter(lab, coordinator)
