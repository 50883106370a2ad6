from agreement_2dof.fleet.watchdog import WatchdogMachine, WatchdogState

STEP = 1 / 32  # exact in binary
MOVE, ZERO = (0.2, 0, 0), (0, 0, 0)


def zeros_sent(commands, found=0.0, seconds=3, **options):
    """Return when it sends a zero, which it then hears itself. `commands` maps a time to one."""
    machine, sent = WatchdogMachine(0.25, **options), []
    for now in (STEP * tick for tick in range(round(seconds / STEP))):
        if now >= found:
            machine.driver_found(now)
        if machine.tick(now, commands(now) or (ZERO if now - STEP in sent else None)):
            sent.append(now)
    return sent, machine.state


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
    assert sent[:39] == [0.75 + STEP * tick for tick in range(1, 40)]
    assert (sent[39:], state) == ([], WatchdogState.GUARDING)


def test_it_complains_of_a_missing_driver_after_discovery_and_at_once_of_one_that_goes():
    machine = WatchdogMachine(0.25)
    assert [now for now in range(100, 127) if machine.driver_missing(now)] == [105, 115, 125]
    assert [machine.driver_found(127), machine.driver_found(128)] == [True, False]
    assert machine.driver_missing(129)
    assert machine.state is WatchdogState.SEARCHING
