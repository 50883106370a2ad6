"""What the nodes tell each other survives its trip, and damage to it is refused."""

import itertools
import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agreement_2dof import load_scenario
from agreement_2dof.fleet.majority import is_majority, voters_of
from agreement_2dof.fleet.messages import Notice, Run, Status
from agreement_2dof.fleet.records import decode, encode
from agreement_2dof.fleet.samples import Inbox, RawArray
from agreement_2dof.fleet.sightings import Beacon, Sighting, Sightings, read_beacon

_ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
)
SIGHTING = Sighting(2, 2**47, 9, (1.0, -2.0, 0.5), 0.3)
BEACON = Beacon(1, 2**47, True, False, [0, 2], {1: (SIGHTING, 0.0), 2: (SIGHTING, 0.4)})


@pytest.mark.slow
@given(st.data())
def test_a_damaged_notice_is_whole_or_refused(data):
    scenario = load_scenario("internal_models")
    run = Run(offsets=((0.0,),) * 3, seen={"a1": (1.0, 2.0)}, sightings={"a1": SIGHTING})
    document = node = json.loads(
        encode(Notice(1, 2, 3, 0.0, scenario.topology, scenario.injection, run))
    )
    while True:
        key = data.draw(
            st.sampled_from(sorted(node) if isinstance(node, dict) else range(len(node)))
        )
        if not (node[key] and isinstance(node[key], dict | list) and data.draw(st.booleans())):
            break
        node = node[key]
    node[key] = data.draw(_ANY_JSON)
    try:
        notice = decode(Notice, json.dumps(document))
    except ValueError:
        return
    assert decode(Notice, encode(notice)) == notice
    assert "NaN" not in encode(notice)


def test_a_later_releases_extra_fields_are_passed_over():
    assert decode(Status, '{"fleet": 1, "session": 2, "battery": 0.5}') == Status(1, 2)


def test_an_inbox_admits_a_restarted_sender_and_counts_the_rest():
    inbox = Inbox(fleet=6, axes=1)
    arrays = [
        [6, 1, 5, 0, 1.0],
        [6, 1, 4, 0, 2.0],
        [6, 2, 1, 0, 3.0],
        [8, 2, 2, 0, 4.0],
        [6, 2, 3, 0, math.inf],
    ]
    admitted = [inbox.admit(RawArray(data, 4)) for data in arrays]
    assert [sample.values for sample in admitted if sample] == [[1.0], [3.0]]
    assert inbox.dropped == 3


def test_a_beacon_survives_its_trip_to_its_own_fleet_alone():
    numbers = [float(number) for number in BEACON.as_numbers(fleet=6)]
    assert read_beacon(numbers, fleet=6, size=3) == BEACON
    with pytest.raises(ValueError, match="no beacon of the fleet"):
        read_beacon(numbers, fleet=8, size=3)


@given(st.integers(0, 25), st.floats() | st.integers(-2, 30), st.integers(0, 26))
def test_a_damaged_beacon_is_sound_or_refused(at, value, length):
    numbers = list(BEACON.as_numbers(fleet=6))
    numbers[at] = value
    for damaged in (numbers, numbers[:length]):
        try:
            beacon = read_beacon(damaged, fleet=6, size=3)
        except ValueError:
            continue
        assert {beacon.sender, *beacon.hears, *beacon.sightings} <= {0, 1, 2}
        for sighting, age in beacon.sightings.values():
            assert min(age, sighting.position_error_bound) >= 0
            assert all(map(math.isfinite, sighting.pose))


def test_the_newest_sighting_wins_in_whatever_order_they_come():
    new_agent = Sighting(3, 5, 1, (0.0, 0.0, 0.0))
    for order in itertools.permutations([SIGHTING, SIGHTING._replace(sequence=900), new_agent]):
        sightings = Sightings()
        for sighting in order:
            sightings.merge(0, sighting)
        assert sightings.newest == {0: new_agent}


@pytest.mark.parametrize("size", range(1, 8))
def test_exactly_one_side_of_any_split_is_a_majority(size):
    voters = voters_of(["off", *"abcdefg"[:size]], absent=["off"])
    for count in range(size + 1):
        for side in itertools.combinations(voters, count):
            other = set(voters) - set(side)
            assert is_majority({0, *side}, voters) != is_majority({0, *other}, voters)
            assert is_majority(side, voters) or count <= size / 2
