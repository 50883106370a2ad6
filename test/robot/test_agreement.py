"""One robot's law and neighbour table, against the batched ones that linear plants run."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof.protocol.agreement import AgreementProtocol
from agreement_2dof.protocol.law import SampledLaw
from agreement_2dof.protocol.neighbours import NeighbourTable
from agreement_2dof.protocol.signals import Injection, Signal
from agreement_2dof.protocol.topology import Link, Topology
from agreement_2dof.robot.agreement.neighbours import (
    NeighbourMessage,
    Neighbours,
    RobotNeighbourTable,
)
from agreement_2dof.robot.agreement.robot_law import LawMode, RobotLaw
from agreement_2dof.robot.motion import Feedback

#: This is exact in binary, so no rounding decides on which tick a fade ends.
PERIOD = 0.125
NAMES = ("a", "b", "c", "d")
#: u = 2 (v − y), with no state.
PROPORTIONAL = SampledLaw(((2.0, -2.0),), (), ((0.0,),))


def columns(points):
    """Return complex points in the batch's shape, (axes, agents, runs)."""
    return np.array([np.real(points), np.imag(points)]).reshape(2, -1, 1)


def random_law(draw, channels, diffusive):
    def matrix(*shape):
        return tuple(map(tuple, draw.uniform(-0.3, 0.3, shape).tolist()))

    update, rest = matrix(3 + channels, 3 + 2 * channels), matrix(3, channels)
    reference = () if diffusive else matrix(channels, 3)
    return SampledLaw(update, rest, ((0.0,) * channels,) * channels, diffusive, reference)


def random_topology(draw, by_range):
    pairs = [("a", "b"), ("c", "a"), ("a", "d"), ("b", "c")]
    edges = tuple((*pair, draw.uniform(0.5, 2)) for pair in pairs if draw.random() < 0.7)
    return Topology(
        edges=() if by_range else edges,
        directed=not by_range and bool(draw.random() < 0.3),
        range=2.0 if by_range else None,
        absent=tuple(name for name in NAMES if draw.random() < 0.15),
        link=Link(delay=0.2, noise=0.5),
        links=(("b", "a", Link(noise=2.0)),),
    )


@given(
    st.integers(0, 10**6),
    st.sampled_from([1, 2]),
    st.booleans(),
    st.booleans(),
    st.sampled_from([None, None, Signal(step=(1.0, 2.0)), Signal(ramp=(0.3, -0.1))]),
)
def test_a_robot_commands_what_a_batch_of_one_does(seed, channels, diffusive, by_range, leader):
    draw = np.random.default_rng(seed)
    law, offsets = random_law(draw, channels, diffusive), draw.normal(size=(4, 2)) @ [1, 1j]
    table = RobotNeighbourTable(NAMES, 0, PERIOD, 0.35, random.Random(0))
    robot = RobotLaw(law, leader, PERIOD, random.Random(0))
    robot.set_injection(Injection(at=1e9))
    table.set_offsets(offsets.tolist())
    table.rewire(Topology(range=1.0))  # this opens a channel from every agent, as the batch has
    batch_table = NeighbourTable(
        NAMES, [0], (2, 4, 1), period=PERIOD, timeout=0.35, hear_all=True, random=draw
    )
    batch = AgreementProtocol([law], [leader], 2, 1)
    batch.set_offsets(columns(offsets[:1]))
    everyone, last = np.ones(1, bool), Feedback()
    for tick in range(60):
        if tick % 20 == 0:
            topology = random_topology(draw, by_range)
            table.rewire(topology)
            batch_table.rewire(topology)
            batch.set_absent(np.array(["a" in topology.absent]))
            robot.set_formation(complex(offsets[0]), is_absent="a" in topology.absent)
        points, sent = draw.normal(size=(4, 2)) @ [1, 1j], draw.random(4) < 0.4
        table.receive({i: NeighbourMessage(points[i], points[i]) for i in np.flatnonzero(sent)})
        batch_table.receive(columns(points), sent)
        own = columns(points[:1])
        if tick in (0, 45):
            table.skip_fade()
            robot.restart(from_zero=tick == 0)
            batch_table.settle(own, everyone)
            batch.start(own, everyone, zero=tick == 0)
        neighbours, heard = table.average(points[0]), batch_table.mean(own, columns(offsets))
        assert neighbours.noise == pytest.approx(heard.noise.item())
        assert table.silent() == batch_table.silent()
        target = robot.step(tick * PERIOD, points[0], neighbours, LawMode.POSITION, last)
        command = batch.step(tick * PERIOD, own, heard, None)
        np.testing.assert_allclose(columns(target.velocity), command, atol=1e-9)
        np.testing.assert_allclose(columns(robot.reference), batch.reference(), atol=1e-9)
        last = Feedback(shortfall=complex(*draw.normal(size=2)))
        batch.shift(columns(last.shortfall * PERIOD))


def test_a_virtual_position_goes_to_the_mean_while_the_robot_stands():
    law = RobotLaw(PROPORTIONAL, None, PERIOD, random.Random(0))
    for tick in range(5):
        target = law.step(0, 0j, Neighbours(1 + 1j, 1, 1), LawMode.VIRTUAL_POSITION, Feedback())
        assert target.value == pytest.approx((1 + 1j) * (1 - 0.75**tick))
    assert law.step(0, 5j, Neighbours(1, 1, 1), LawMode.POSITION, Feedback()).value == 5j
    assert law.virtual_position is None


def test_injected_and_link_noise_add_up_to_one_intensity():
    law = RobotLaw(PROPORTIONAL, None, PERIOD, random.Random(0))
    law.set_injection(Injection(intensity=0.3))
    heard = Neighbours(0j, 1, 1, noise=0.2)
    centres = [law.step(1, 0j, heard, LawMode.POSITION, Feedback()).centre for _ in range(8000)]
    assert np.cov(np.real(centres), np.imag(centres)) == pytest.approx(4 * np.eye(2), abs=0.25)


def test_a_link_loses_delays_and_reorders_as_it_is_told():
    table = RobotNeighbourTable(NAMES, 0, PERIOD, 100, random.Random(0))
    table.rewire(Topology(edges=(("a", "b", 1.0),), link=Link(delay=1.25, loss=0.25)))
    table.skip_fade()
    ages = []
    for tick in range(4000):
        table.receive({1: NeighbourMessage(0j, complex(tick))})
        ages.append(tick - table.average(0j).mean.real)
    # The newest message is 10 ticks old, unless it was lost.
    assert min(ages[20:]) == pytest.approx(10)
    assert np.mean(np.array(ages[20:]) > 10.5) == pytest.approx(0.25, abs=0.03)
    assert table.out_of_order == 0

    table.rewire(Topology(edges=(("a", "b", 1.0),), link=Link(delay=1.0, jitter=0.5)))
    newest = []
    for tick in range(4000, 4200):
        table.receive({1: NeighbourMessage(0j, complex(tick))})
        newest.append(table.average(0j).mean.real)
    assert newest == sorted(newest)
    assert table.out_of_order > 0
