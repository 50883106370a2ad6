"""The neighbour table and its links."""

import numpy as np
import pytest

from agreement_2dof.protocol.neighbours import NeighbourTable
from agreement_2dof.protocol.topology import Link, Topology

EDGES = ("me", "b", 1.0), ("me", "c", 3.0)
ZERO, OFFSETS = np.zeros((1, 1, 1)), np.zeros((1, 3, 1))


def table_for(link=None):
    random = np.random.default_rng(0)
    table = NeighbourTable(
        ["me", "b", "c"], [0], (1, 3, 1), period=0.1, timeout=1, hear_all=False, random=random
    )
    table.rewire(Topology(EDGES, link=link or Link()))
    return table


def hear(table, b, c):
    table.receive(
        np.array([0, b or 0, c or 0.0]).reshape(1, 3, 1),
        np.array([False, b is not None, c is not None]),
    )
    return table.mean(ZERO, OFFSETS)


def test_a_silent_neighbour_fades_out_after_the_timeout_and_fades_back_in():
    table = table_for()
    hear(table, 4, 8)
    table.settle(ZERO, np.array([True]))
    means = [hear(table, 4, None).mean.item() for _ in range(25)]
    assert means[:10] == pytest.approx([7] * 10)
    assert (means[-1], table.silent()) == (pytest.approx(4), [2])
    means += [hear(table, 4, 8).mean.item() for _ in range(12)]
    assert means[-1] == pytest.approx(7)
    assert np.abs(np.diff(means)).max() < 1


def test_with_nobody_heard_there_is_no_trust():
    assert hear(table_for(), None, None).trust.item() == 0


def test_a_delay_is_exact_and_survives_being_lengthened():
    table, seen = table_for(Link(delay=0.3)), []
    for tick in range(1, 13):
        if tick == 6:
            table.rewire(Topology(EDGES, link=Link(delay=0.5)))
        hear(table, tick, tick)
        seen.append(table.values[0, 0, 0])
    assert seen == [0, 0, 0, 1, 2, 3, 4, 5, 5, 5, 6, 7]


def test_jitter_never_takes_a_value_back_in_time():
    table, ages = table_for(Link(delay=1, jitter=0.5)), []
    for tick in range(1, 500):
        hear(table, tick, tick)
        ages.append(tick - table.values[0, 0, 0])
    assert np.diff(ages).max() == 1
    assert 5 <= min(ages[20:]) < max(ages[20:]) <= 15
    assert table.out_of_order > 0


def test_loss_takes_its_share():
    table, arrived = table_for(Link(loss=0.3)), 0
    for tick in range(1, 2001):
        hear(table, tick, tick)
        arrived += table.values[0, 0, 0] == tick
    assert arrived == pytest.approx(1400, abs=4 * np.sqrt(2000 * 0.3 * 0.7))
