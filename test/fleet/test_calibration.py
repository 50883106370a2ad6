"""The doctor's drive, on bodies that share no code with the product."""

import math
import random
import re
from dataclasses import replace

import pytest

from agreement_2dof import make_scenario
from agreement_2dof.fleet.calibration import Calibration, DriveError
from agreement_2dof.robot.estimation.mounting import Mounting
from agreement_2dof.robot.kinematics import compose
from agreement_2dof.ros.doctor.measured import findings_of, with_measurements
from support.seeded.bodies import Body


def scenario_of(profile="turtlebot3_burger", **keys):
    return make_scenario(agents=["r"], defaults={"robot": profile, "pose_source": "mocap", **keys})


def drive(robot, lag=0.1, marker=(0, 0, 0), silent_from=math.inf, **flaws):
    """Return the measurement. Whatever happens, the body must stay within 0.25 m."""
    body, noise = Body(replace(robot, lag=lag), (3, 4, 3)), random.Random(0)
    body.flaws.add(0, **flaws)
    calibration, t = Calibration(robot, 0.22), 0.0
    while calibration.result is None:
        numbers = body.flaws.source(compose(body.pose, marker), t, noise)
        if t < silent_from:
            calibration.read(Mounting(robot).reading(numbers, t).pose, t)
        body.obey(calibration.tick(t), t)
        body.step(t, 0.05)
        t += 0.05
        assert abs(body.place - (3 + 4j)) < 0.25
        assert robot.reverse or body.command[0] >= 0
    assert not any(body.command)
    return calibration.result


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 120))
def test_latency_is_found_within_a_tenth_of_a_second_and_heading_within_five_degrees(seed):
    draw = random.Random(seed)
    profile = draw.choice(["turtlebot3_burger", "create3", "holonomic"])
    robot = scenario_of(profile, pose_timeout=[0.35, 0.35, 3][seed % 3]).robots[0]
    late = [0.05 * draw.choice([0, draw.randint(0, 25)]) for _ in range(2)]
    lag, heading = draw.uniform(0.02, 0.4), draw.uniform(-math.pi, math.pi)
    deadband = draw.choice([(0, 0), (draw.uniform(0.025, 0.08), draw.uniform(0.1, 0.4))])
    flaws = {"pose_latency": late[0], "command_latency": late[1], "heading": heading}
    found = drive(robot, lag, **flaws, deadband=deadband, noise=0.01 * (seed % 2))
    assert found.latency == pytest.approx(sum(late), abs=0.1)
    assert found.lag == pytest.approx(lag, abs=0.15)
    assert abs(math.remainder(found.offset[2] - heading, math.tau)) < math.radians(5)
    assert 0 <= found.deadband[0] - deadband[0] < 0.025
    assert 0 <= found.deadband[1] - deadband[1] < 0.08


@pytest.mark.parametrize("given", [[0, 0, 0], [-0.05, 0.02, 1]])
def test_the_offset_that_is_written_is_the_bodys_whatever_was_given(given):
    scenario = scenario_of(pose_offset=given)
    findings = list(
        findings_of("r", scenario.robots[0], drive(scenario.robots[0], marker=(0.08, -0.05, 0.5)))
    )
    written = with_measurements(scenario, findings).robots[0]
    assert written.pose_offset == pytest.approx((0.08, -0.05, 0.5), abs=0.01)
    again = findings_of("r", written, drive(written, marker=(0.08, -0.05, 0.5)))
    assert {each.level for each in again} == {"ok"}


@pytest.mark.parametrize(
    ("gains", "words"),
    [
        ((1, -1, 1), "it turns right"),
        ((2.5, 1, 1), "2.[345].? times as far"),
        ((0.4, 1, 1), "0.[34]"),
    ],
)
def test_a_wrong_direction_or_speed_is_a_fault(gains, words):
    robot = scenario_of().robots[0]
    direction, *_ = findings_of("r", robot, drive(robot, gains=gains, pose_latency=1.5))
    assert direction.level == "fault"
    assert re.search(words, direction.detail)


@pytest.mark.parametrize(
    ("flaws", "why"),
    [
        ({"gains": (0, 0, 0)}, "did not turn"),
        ({"gains": (0, 1, 0)}, "did not move"),
        ({"unit": 0.001}, "further than it was told"),
        ({"silent_from": 1.2}, "stopped arriving while it moved"),
        ({"silent_from": 0}, "stopped arriving"),
    ],
)
def test_a_drive_that_goes_wrong_is_broken_off(flaws, why):
    with pytest.raises(DriveError, match=why):
        drive(scenario_of().robots[0], **flaws)
