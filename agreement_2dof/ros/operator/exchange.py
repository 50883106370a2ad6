"""Tracks one operator request and its replies. This module uses neither rclpy nor a clock."""

from __future__ import annotations

import json
import math

from ...errors import listed
from ...fleet.requests import FOR_AGENTS, FORMATION, GOAL, SET, START, STATUS, STOP, Reply, Request

#: Seconds between repeats of a request.
_REPEAT_PERIOD = 0.1
#: Seconds between repeats for each agent in the fleet. A large fleet gets fewer repeats, since
#: every agent answers each of them.
_REPEAT_PERIOD_PER_AGENT = 0.002
#: The fraction of the timeout for which to wait for a coordinator once every agent has answered.
_COORDINATOR_SHARE = 0.25
#: For each new action, the pending action that would undo it if it were repeated.
_UNDONE_BY = {START: STOP, STOP: START, GOAL: GOAL, FORMATION: FORMATION}


class Exchange:
    """Collects the replies to a request, and decides when to repeat it and when it is done.

    Args:
        request: The operator's request.
        now: The time at which it is first sent, s. Every ``now`` is on the steady clock.
        timeout: Seconds after which it is given up.
    """

    def __init__(self, request: Request, now: float, timeout: float) -> None:
        self.request = request
        self.timeout = timeout
        self._deadline = now + timeout
        self._last_sent = -math.inf
        self._coordinator_deadline = math.inf
        self._names: dict[str, None] = {}
        self._absent: set[str] | None = None
        self._superseded_by = ""
        #: Whether the exchange is over. The request is then not repeated, and later replies are
        #: ignored.
        self.done = False
        #: The coordinator's reply.
        self.coordinator: Reply | None = None
        #: Each agent's newest reply, by agent name.
        self.agents: dict[str, Reply] = {}

    @property
    def names(self) -> list[str]:
        """The names of the fleet's agents, as far as the replies list them."""
        return list(self._names)

    @property
    def absent(self) -> list[str]:
        """The agents that every reply lists as absent. The exchange does not wait for them."""
        return [name for name in self._names if name in (self._absent or ())]

    @property
    def unconfirmed(self) -> list[str]:
        """The agents that have not yet answered a stop or status request."""
        if self.request.action not in FOR_AGENTS:
            return []
        confirmed = {name for name, reply in self.agents.items() if reply.success}
        confirmed |= self._absent or set()
        return [name for name in self._names if name not in confirmed]

    @property
    def answered(self) -> bool:
        """Whether any node has replied."""
        return bool(self.coordinator or self.agents)

    @property
    def success(self) -> bool:
        """Whether the request succeeded.

        Every agent must confirm a stop or status request. The coordinator confirms any other.
        """
        if self.request.action in FOR_AGENTS:
            return bool(self._names) and not self.unconfirmed
        return self.coordinator is not None and self.coordinator.success

    @property
    def message(self) -> str:
        """The outcome as a message for the user. Read it once the exchange is ``done``."""
        action = self.request.action
        if action in FOR_AGENTS and self._names:
            return self._describe_agent_replies()
        if self.coordinator:
            return self.coordinator.message or "done"
        sender = "" if action in FOR_AGENTS else " from a coordinator"
        cause = f"no answer{sender} {self._time_limit_text}"
        if action == STATUS:
            return cause
        if action == STOP:
            return f"{cause}. The stop is NOT confirmed, so robots may still be moving"
        return f"{cause}. The request may or may not have been carried out"

    def receive(self, reply: Reply) -> None:
        """Record a reply to the request."""
        if self.done:
            return
        if reply.agent is None:
            self.coordinator = reply
        elif self.request.action in FOR_AGENTS:
            self.agents[reply.agent] = reply
        self._names |= dict.fromkeys(reply.names)
        absent = set(reply.absent)
        self._absent = absent if self._absent is None else self._absent & absent

    def cancel_if_superseded(self, newer: Request) -> None:
        """End this exchange if repeating its request could undo the newer request."""
        action = self.request.action
        if action == newer.action == SET:
            undoes = bool(_parameters(self.request) & _parameters(newer))
        else:
            undoes = _UNDONE_BY.get(newer.action) == action
        if undoes and not self.done:
            self.done = True
            self._superseded_by = newer.action

    def advance(self, now: float, *, new_listener: bool = False) -> bool:
        """Update ``done``, and return whether to send the request now.

        If a new subscriber has been discovered, the request is repeated at once.
        """
        if self.request.action not in FOR_AGENTS:
            self.done |= self.coordinator is not None
        elif self.success:
            deadline = now + _COORDINATOR_SHARE * self.timeout
            self._coordinator_deadline = min(self._coordinator_deadline, deadline)
            self.done |= self.coordinator is not None or now >= self._coordinator_deadline
        self.done |= now >= self._deadline
        period = max(_REPEAT_PERIOD, _REPEAT_PERIOD_PER_AGENT * len(self._names))
        if self.done or (now - self._last_sent < period and not new_listener):
            return False
        self._last_sent = now
        return True

    @property
    def _time_limit_text(self) -> str:
        if self._superseded_by:
            return f"before a later {self._superseded_by} took its place"
        return f"within {round(self.timeout, 1) or self.timeout:g} s"

    def _describe_agent_replies(self) -> str:
        missing = self.unconfirmed
        stop = self.request.action == STOP
        named = listed(missing, most=len(missing))
        if missing and stop:
            text = (
                f"{named} did NOT confirm the stop {self._time_limit_text}, and may still be moving"
            )
        elif missing:
            text = f"{named} did not answer {self._time_limit_text}"
        else:
            text = "stopped: every agent confirmed" if stop else "every agent answered"
        if unheard := [name for name in self.absent if name not in self.agents]:
            text += f". Absent, and not waited for: {listed(unheard)}"
        return text if self.coordinator else f"{text}. No coordinator answered"


def _parameters(request: Request) -> set[str]:
    values = json.loads(request.argument)
    return set(values) if isinstance(values, dict) else set()
