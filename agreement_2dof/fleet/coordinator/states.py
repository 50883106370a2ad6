"""The coordinator's states and transitions. ``make docs`` writes ``docs/states.md`` from these."""

from __future__ import annotations

from enum import Enum

from ...transitions import Transition

#: Seconds for which a simulated fleet may fail to get ready.
PATIENCE = 90.0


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
    GIVE_UP = f"a simulated fleet is not ready after {PATIENCE:g} s"


_S, _E = CoordinatorState, CoordinatorEvent
_LIVE = _S.WAITING, _S.RUNNING, _S.STOPPED, _S.TAKING_OVER

TRANSITIONS = (
    Transition(_E.START, (_S.WAITING, _S.STOPPED), _S.RUNNING),
    Transition(_E.STOP, _LIVE, _S.STOPPED),
    # No memory undoes a stop: from STOPPED, the stop is sent again under a newer revision.
    Transition(_E.RECALL_RUNNING, (_S.WAITING, _S.RUNNING), _S.TAKING_OVER),
    Transition(_E.RECALL_STOPPED, _LIVE, _S.STOPPED),
    Transition(_E.CAUGHT_UP, (_S.TAKING_OVER,), _S.RUNNING),
    Transition(_E.END, (_S.RUNNING, _S.TAKING_OVER), _S.DONE),
    Transition(_E.RIVAL, _LIVE, _S.FAILED),
    Transition(_E.GIVE_UP, (_S.WAITING,), _S.FAILED),
)
