import numpy as np
import pytest

from agreement_2dof.fleet.watchdog import WatchdogMachine, WatchdogState

STEP = 1 / 32  # exact in binary
MOVE, ZERO = (0.2, 0, 0), (0, 0, 0)


def zeros_sent(commands, found=0.0, seconds=3, acknowledges=0.0, agents=lambda _: (), **options):
    """Return when it sends a zero, which it then hears itself. `commands` maps a time to one.

    The driver `acknowledges` from that time on, and `agents` maps a time to the discovered ones.
    """
    machine, sent = WatchdogMachine(0.25, **options), []
    for now in (STEP * tick for tick in range(round(seconds / STEP))):
        if now >= found:
            machine.driver_found(now)
        if now >= acknowledges:
            machine.ack.close()
        machine.set_agents(set(agents(now)))
        if machine.tick(now, commands(now) or (ZERO if now - STEP in sent else None)):
            sent.append(now)
    return sent, machine.state


def assert_zeros_go_on(sent, start, end):
    """A command that only the driver gets is then undone within the timeout."""
    assert start < sent[0] < sent[-1] < end
    assert np.diff([start, *sent, end]).max() <= 0.25


def test_it_keeps_quiet_while_commands_come_though_they_are_zeros():
    assert zeros_sent(lambda now: MOVE if now < 1 else ZERO) == ([], WatchdogState.GUARDING)


def test_silence_brings_one_burst_of_zeros_and_then_leaves_the_topic_free():
    sent, state = zeros_sent(lambda now: MOVE if now <= 1 else None)
    assert sent == [1.25 + STEP * tick for tick in range(1, 11)]
    assert state is WatchdogState.RESTING


def test_a_command_during_the_burst_is_guarded_too():
    sent, _ = zeros_sent(lambda now: MOVE if now in (0, 0.375) else None)
    assert 0.375 + STEP not in sent
    assert 0.625 + STEP in sent


def test_it_stops_a_robot_that_was_running_away_before_it_found_the_driver():
    sent, _ = zeros_sent(lambda _: None, found=2)
    assert sent[0] == 2.25 + STEP


def test_with_keep_stopping_its_zeros_go_on_until_the_next_command():
    def commands(now):
        return MOVE if now <= 0.5 or now == 2 else ZERO if now > 2 else None

    sent, state = zeros_sent(commands, keep_stopping=True)
    assert_zeros_go_on(sent, 0.75, 2)
    assert state is WatchdogState.GUARDING


def test_its_zeros_go_on_until_the_driver_acknowledges_one():
    sent, state = zeros_sent(lambda now: MOVE if now <= 1 else None, seconds=9, acknowledges=6)
    assert_zeros_go_on(sent, 1.25, 6)
    assert state is WatchdogState.RESTING


@pytest.mark.parametrize(
    ("drives", "agents", "zeros"),
    [
        (False, lambda now: ["new"] * (now >= 4), (0.25, 4)),
        (True, lambda now: ["killed"] + ["new"] * (now >= 4), (1.25, 4)),
        (False, lambda now: ["ended"] * (now < 2) + ["new"] * (now >= 4), (2 - STEP, 4)),
    ],
    ids=["none yet", "one that fell silent in motion", "one that ended"],
)
def test_one_that_expects_an_agent_rests_only_while_it_knows_a_live_one(drives, agents, zeros):
    def commands(now):
        return MOVE if drives and now <= 1 else None

    sent, state = zeros_sent(commands, seconds=6, agents=agents, expects_agent=True)
    assert_zeros_go_on([now for now in sent if now > zeros[0]], *zeros)
    assert state is WatchdogState.RESTING


def test_an_agent_that_stalled_and_then_stopped_its_robot_leaves_the_topic_free():
    def commands(now):
        return MOVE if now <= 1 or now == 2 else ZERO if 2 < now < 3 else None

    sent, state = zeros_sent(commands, seconds=6, agents=lambda _: ["a"], expects_agent=True)
    assert (sent[-1] < 3.6, state) == (True, WatchdogState.RESTING)


def follow_ups(commands, seconds):
    """Return when it advertises anew and when it complains, beside a driver that is deaf to it."""
    machine, renewals, complaints = WatchdogMachine(0.25), [], []
    machine.driver_found(0)
    for now in (STEP * tick for tick in range(round(seconds / STEP))):
        renewals += [now] * machine.ack.renewal_due(now)
        complaints += [now] * machine.ack.warning_due(now)
        machine.tick(now, commands(now))
    return renewals, complaints


def test_unacknowledged_it_advertises_anew_ever_more_patiently_and_complains():
    renewals, complaints = follow_ups(lambda _: None, 100)
    # A new publisher's time runs from its first zero, which is up to 0.2 s and a tick later.
    assert np.diff([0.25, *renewals]) == pytest.approx([1, 2, 4, 8, 16, 32, 32], abs=0.25)
    assert complaints == pytest.approx(5.25 + 10 * np.arange(10), abs=0.5)


def test_while_the_robot_drives_it_readies_one_spare_publisher_and_does_not_complain():
    assert follow_ups(lambda now: MOVE if now > 0.5 else None, 30) == ([1.25 + STEP], [])


def test_it_complains_of_a_missing_driver_after_discovery_and_at_once_of_one_that_goes():
    machine = WatchdogMachine(0.25)
    assert [now for now in range(100, 127) if machine.driver_missing(now)] == [105, 115, 125]
    assert [machine.driver_found(127), machine.driver_found(128)] == [True, False]
    assert machine.driver_missing(129)
    assert machine.state is WatchdogState.SEARCHING
