"""The doctor takes nothing for absent that is only late."""

import functools
import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof import doctor
from agreement_2dof.fleet.messages import Status
from agreement_2dof.fleet.records import encode
from agreement_2dof.ros.doctor import listening
from support import rays
from support.floor import Floor, scan_publisher
from support.scenes import burgers

PATIENT = {"pose_timeout": 3, "scan_timeout": 3}


def end_of(seconds, missing_at, **options):
    """Return the first half second at which the listening ends."""
    clock = listening.Listening(seconds, 100.0, **options)
    times = (step / 2 for step in itertools.count())
    return next(t for t in times if not clock.should_continue(100.0 + t, missing_at(t)))


@pytest.mark.parametrize(
    ("seconds", "found_at", "end"),
    [
        (4, [], 4),
        (4, [0.5, 3], 3 + 4),
        (1, [6, 12], 12 + 1),
        (4, [999], 7),
        (4, [3, 999], 3 + 7),
        (60, [1, 999], 60),
        (60, [58], 58 + 7),
    ],
)
def test_it_listens_until_all_is_found_and_heard_or_nothing_new_comes(seconds, found_at, end):
    assert end_of(seconds, lambda t: {at for at in found_at if t < at}) == end


def test_before_a_drive_it_listens_on_though_nothing_is_missing():
    assert end_of(1, lambda t: {"driver"} if t < 2 else set(), always_wait=True) == 2 + 7


@given(st.integers(1, 60), st.lists(st.sets(st.integers(0, 2)), min_size=1), st.booleans())
def test_whatever_comes_and_goes_it_listens_as_long_as_told_and_ends(seconds, cycle, always_wait):
    end = end_of(seconds, lambda t: cycle[int(t) % len(cycle)], always_wait=always_wait)
    assert seconds <= end <= seconds + 30


def examined(lab, monkeypatch, floor, appear, scenario, **options):
    """Return the findings of a doctor whose own time is well over when `appear` is called."""
    monkeypatch.setenv("ROS_DOMAIN_ID", str(lab.domain))
    with ThreadPoolExecutor() as pool:
        findings = pool.submit(doctor, scenario, 0.5, **options)
        lab.wait(lambda: lab.ros.count_subscribers("/r0/odom") or findings.done())
        floor.run_for(2)
        appear()
        return findings.result()


@pytest.mark.ros
@pytest.mark.parametrize("late", ["pose", "driver", "scan", "watchdog"])
def test_a_part_that_is_found_late_is_sound(lab, monkeypatch, late):
    from geometry_msgs.msg import Twist

    # So that the doctor waits for the part, however slow this machine is.
    monkeypatch.setattr(listening, "QUIET_TIME", 90)
    monkeypatch.setattr(listening, "MAX_EXTRA_TIME", 90)
    floor = Floor(lab, {"r0": [0, 0, 0]}, command_types=["twist"])
    floor.switch_off("r0")
    scan = rays.scan((0, 0, 0), [{"box": [1, -1, 2, 1]}])
    publish_scan = functools.partial(scan_publisher(lab.ros, "r0"), *scan)
    parts = {
        "pose": lambda: floor.switch_on("r0"),
        "driver": lambda: lab.ros.create_subscription(Twist, "/base", lambda _: None, 1),
        "scan": lambda: lab.ros.create_timer(0.1, publish_scan),
    }
    keys = {"command_topic": "/base", "command_timeout": 0.5}
    if late == "watchdog":
        parts[late] = lambda: lab.node("watchdog", "--ros-args", "-p", "command_topic:=/base")
        keys["command_timeout"] = 0
    appear = parts.pop(late)
    for start in parts.values():
        start()
    found = examined(lab, monkeypatch, floor, appear, burgers([[0, 0, 0]], PATIENT | keys))
    sound = [each.check for each in found if each.level == "ok"]
    assert sound == ["pose", "command", "scan"], found


@pytest.mark.ros
def test_a_running_agent_that_is_found_late_keeps_the_doctor_from_driving(lab, monkeypatch):
    from std_msgs.msg import String

    def appear():
        publisher = lab.ros.create_publisher(String, "/r0/status", 1)
        status = String(data=encode(Status(1, 1, running=True, state="running")))
        lab.ros.create_timer(0.1, lambda: publisher.publish(status))

    floor = Floor(lab, {"r0": [0, 0, 0]})
    scenario = burgers([[0, 0, 0]], PATIENT | {"command_timeout": 0.5, "scan": "none"})
    found = examined(lab, monkeypatch, floor, appear, scenario, move=True)
    assert found[-1].detail == "not moved: the agent of r0 is running"
    assert not floor.drivers["r0"].commands
