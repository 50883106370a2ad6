"""The motion that a robot's commands should cause, and the most that they can cause."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.robot.estimation.command_history import CommandHistory, predict
from agreement_2dof.robot.profile import Robot

PERIOD = 0.05


def history(**keys):
    return CommandHistory(Robot(0.1, 0.2, 2.0, **keys), PERIOD)


@pytest.mark.parametrize("lag", [0.1, 0.5])
def test_the_model_follows_a_step_with_the_lag_of_the_wheels(lag):
    commands = history(lag=lag)
    commands.record((0.2, 0, 0), now=0)
    commands.advance(40)
    expected = 0.2 * (2 - lag * (1 - math.exp(-2 / lag)))
    assert commands.at(40).position == pytest.approx(expected, abs=1e-3)


def test_a_steady_twist_predicts_an_arc_from_any_pose():
    commands = history(lag=0)
    commands.record((0.2, math.pi / 4, 0), now=0)
    commands.advance(50)
    radius = 0.2 / (math.pi / 4)
    quarter_circle = predict((1, 2, math.pi / 4 - math.pi), commands.at(10), commands.at(50))
    assert quarter_circle == pytest.approx((1, 2 - math.sqrt(2) * radius, -math.pi / 4), abs=1e-4)


@pytest.mark.parametrize(("command_timeout", "seconds"), [(0, 10), (0.5, 0.5)])
def test_a_driver_keeps_its_command_while_the_agent_does_not_tick(command_timeout, seconds):
    commands = history(command_timeout=command_timeout)
    commands.record((0.2, -1, 0), now=100)
    assert commands.max_travel(110) == pytest.approx((0.2 * seconds, seconds))
    assert commands.at(commands.tick).metres == 0


@given(st.lists(st.sampled_from([0, 0.1, -0.2]), max_size=60), st.sampled_from([0, 0.1]))
def test_the_model_never_drives_further_than_the_commands_add_up_to(speeds, lag):
    commands = history(lag=lag)
    for tick, speed in enumerate(speeds):
        commands.record((speed, 0, 0), tick * PERIOD)
        commands.advance(1)
    metres, _ = commands.max_travel(len(speeds) * PERIOD)
    assert metres == pytest.approx(PERIOD * sum(map(abs, speeds)))
    assert commands.at(commands.tick).metres <= metres + 1e-12
