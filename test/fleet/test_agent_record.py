"""The coordinator's record of an agent, and the fleet id that it checks."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof import load_scenario
from agreement_2dof.fleet.coordinator.agent_record import AgentRecord
from agreement_2dof.fleet.messages import fleet_id, read_fleet_id
from agreement_2dof.fleet.samples import RawArray

SCENARIO = load_scenario("rendezvous")
FLEET = fleet_id(SCENARIO.fingerprint, simulated=True)


def robot_record():
    return AgentRecord(SCENARIO.agents[0], SCENARIO, simulated=True)


def output(sequence, t, twist, yaw, position):
    return RawArray([FLEET, 7, sequence, t, *twist, yaw, *position], offset=8)


@given(st.integers(0, 2**48), st.booleans())
def test_a_fleet_id_gives_back_its_scenario_and_whether_it_is_simulated(fingerprint, simulated):
    decoded = read_fleet_id(fleet_id(fingerprint, simulated=simulated))
    assert decoded == (fingerprint - fingerprint % 2, simulated)


def test_a_robots_output_is_split_into_position_twist_and_yaw():
    record = robot_record()
    assert not record.has_output
    record.receive_output(output(1, 0.0, [0.1, 0.2, 0.0], 0.5, [3.0, 4.0]))
    assert record.has_output
    assert record.latest == ([3.0, 4.0], [0.1, 0.2, 0.0], 0.5)


def test_an_output_with_no_header_has_a_zero_twist_and_yaw():
    record = robot_record()
    record.receive_output(RawArray([3.0, 4.0]))
    assert record.latest == ([3.0, 4.0], (0.0, 0.0, 0.0), 0.0)


def test_resampling_turns_the_short_way_and_holds_the_last_sample():
    record = robot_record()
    for sequence, (t, speed, yaw, x) in enumerate([(0.0, 0.0, 3.0, 0.0), (1.0, 0.4, -3.0, 2.0)], 1):
        sample = record.receive_output(output(sequence, t, [speed, 0.0, 0.0], yaw, [x, 1.0]))
        record.keep_for_recording(sample, t)
    positions, twists, yaws = record.resample(np.array([0.25, 2.0]))
    assert positions.tolist() == [[0.5, 1.0], [2.0, 1.0]]
    assert twists[:, 0] == pytest.approx([0.1, 0.4])
    assert yaws == pytest.approx([3.0 + (2 * math.pi - 6.0) / 4, -3.0])
