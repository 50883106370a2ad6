"""When an operator's request is repeated, when it is over, and what is then claimed."""

import pytest

from agreement_2dof.fleet.requests import Reply, Request
from agreement_2dof.ros.operator.exchange import Exchange

NAMES = tuple(f"r{at}" for at in range(12))


def sent(action, argument=None):
    exchange = Exchange(Request.new(action, argument), now=0.0, timeout=4.0)
    assert exchange.advance(0.0)
    return exchange


def answer(exchange, *senders, **fields):
    for sender in senders:
        exchange.receive(Reply(exchange.request.id, sender, names=NAMES, **fields))


def copies(exchange, since):
    """Return the times of the copies from `since` on, until it is over."""
    times = [at / 4 for at in range(int(since * 4), 40) if exchange.advance(at / 4)]
    assert exchange.done
    return times


def test_a_stop_is_repeated_to_the_end_and_names_every_agent_that_did_not_confirm():
    stop = sent("stop")
    answer(stop, None, "r0")
    answer(stop, "r1", success=False)
    assert copies(stop, 1) == [at / 4 for at in range(4, 16)]
    assert (stop.success, stop.unconfirmed) == (False, list(NAMES[1:]))
    assert stop.message.startswith(f"{', '.join(NAMES[1:])} did NOT confirm")


def test_a_stop_that_all_have_confirmed_is_not_sent_again():
    stop = sent("stop")
    answer(stop, None, *NAMES)
    assert (copies(stop, 1), stop.success) == ([], True)


def test_a_stop_needs_no_coordinator_but_gives_one_a_quarter_of_the_time():
    stop = sent("stop")
    answer(stop, *NAMES)
    assert (copies(stop, 1), stop.success) == ([1, 1.25, 1.5, 1.75], True)
    assert "No coordinator" in stop.message


def test_an_agent_is_excused_only_if_every_reply_calls_it_absent():
    stop = sent("stop")
    answer(stop, None, *NAMES[3:], absent=("r0", "r1"))
    answer(stop, "r2", absent=("r0",))
    assert (stop.absent, stop.unconfirmed) == (["r0"], ["r1"])


@pytest.mark.parametrize(
    ("action", "doubt"), [("stop", "NOT confirmed"), ("start", "may or may not")]
)
def test_silence_is_no_success_and_a_late_reply_changes_nothing(action, doubt):
    exchange = sent(action)
    copies(exchange, 1)
    answer(exchange, None, *NAMES)
    assert (exchange.success, doubt in exchange.message) == (False, True)


@pytest.mark.parametrize(
    ("older", "newer", "ends"),
    [
        (["stop"], ["start"], True),
        (["start"], ["stop"], True),
        (["goal", [1, 2]], ["goal", None], True),
        (["formation", "line"], ["formation", "grid"], True),
        (["set", {"edges": ""}], ["set", {"edges": "a-b"}], True),
        (["set", {"edges": ""}], ["set", {"absent": "a"}], False),
        (["stop"], ["stop"], False),
        (["stop"], ["goal", [1, 2]], False),
    ],
)
def test_no_copy_of_an_older_request_undoes_a_newer_one(older, newer, ends):
    exchange = sent(*older)
    exchange.cancel_if_superseded(Request.new(*newer))
    assert exchange.advance(1.0) is not ends
    assert not exchange.success
