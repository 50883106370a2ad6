"""The coordinator's states and transitions. ``make docs`` writes ``docs/states.md`` from these."""

from __future__ import annotations

from enum import Enum

from ...transitions import Transition

#: The time, s, after which the coordinator gives up on a simulated fleet that is not ready.
READY_TIMEOUT = 90.0


class CoordinatorState(Enum):
    """What the coordinator is doing."""

    WAITING = "The fleet has never started."
    RUNNING = "It counts the time, applies the scenario's events, and records."
    STOPPED = "The fleet was stopped, and the time stands still."
    TAKING_OVER = "The fleet ran on without it, and it learns how far the run has come."
    DONE = "The run is over, and the node ends with status 0."
    FAILED = "The node ends with status 1."


class CoordinatorEvent(Enum):
    """What changes the coordinator's state."""

    START = "the operator starts the fleet, or with `autostart` every agent is ready"
    STOP = "the operator's stop reaches it or an agent, or Ctrl-C comes while it runs"
    RECALL_RUNNING = "an agent remembers a newer state, in which the fleet runs"
    RECALL_STOPPED = "an agent remembers a newer state, in which the fleet is stopped"
    CAUGHT_UP = "it has listened to the agents, and under `use_sim_time` has heard `/clock`"
    END = "the scenario's `duration` is over"
    RIVAL = "an older coordinator is on the domain"
    GIVE_UP = f"a simulated fleet is not ready after {READY_TIMEOUT:g} s"


_LIVE = (
    CoordinatorState.WAITING,
    CoordinatorState.RUNNING,
    CoordinatorState.STOPPED,
    CoordinatorState.TAKING_OVER,
)

TRANSITIONS = (
    Transition(
        CoordinatorEvent.START,
        (CoordinatorState.WAITING, CoordinatorState.STOPPED),
        CoordinatorState.RUNNING,
    ),
    Transition(CoordinatorEvent.STOP, _LIVE, CoordinatorState.STOPPED),
    # A recalled state never undoes a stop. In STOPPED, the stop is resent with a newer revision.
    Transition(
        CoordinatorEvent.RECALL_RUNNING,
        (CoordinatorState.WAITING, CoordinatorState.RUNNING),
        CoordinatorState.TAKING_OVER,
    ),
    Transition(CoordinatorEvent.RECALL_STOPPED, _LIVE, CoordinatorState.STOPPED),
    Transition(
        CoordinatorEvent.CAUGHT_UP, (CoordinatorState.TAKING_OVER,), CoordinatorState.RUNNING
    ),
    Transition(
        CoordinatorEvent.END,
        (CoordinatorState.RUNNING, CoordinatorState.TAKING_OVER),
        CoordinatorState.DONE,
    ),
    Transition(CoordinatorEvent.RIVAL, _LIVE, CoordinatorState.FAILED),
    Transition(CoordinatorEvent.GIVE_UP, (CoordinatorState.WAITING,), CoordinatorState.FAILED),
)
