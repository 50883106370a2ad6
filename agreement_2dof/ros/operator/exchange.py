"""One request of an operator's, and what has come of it so far. It has no rclpy and no clock."""

from __future__ import annotations

import json
import math

from ...errors import listed
from ...fleet.requests import FOR_AGENTS, FORMATION, GOAL, SET, START, STATUS, STOP, Reply, Request

#: Seconds between the copies of a request.
_REPEAT = 0.1
#: The same for each agent, if that is longer, since all of them answer every copy.
_REPEAT_PER_AGENT = 0.002
#: The share of the timeout for which a coordinator is awaited once every agent has answered.
_COORDINATOR_SHARE = 0.25
#: The pending action whose next copy would undo each new one.
_UNDONE_BY = {START: STOP, STOP: START, GOAL: GOAL, FORMATION: FORMATION}


class Exchange:
    """Collects the replies to a request, and says when to repeat it and when it is over.

    Args:
        request: What is asked.
        now: The steady clock as it is first sent, s. Every ``now`` is on this clock.
        timeout: Seconds after which it is given up.
    """

    def __init__(self, request: Request, now: float, timeout: float) -> None:
        self.request, self.timeout = request, timeout
        self._deadline, self._sent = now + timeout, -math.inf
        self._coordinator_deadline = math.inf
        self._names: dict[str, None] = {}
        self._absent: set[str] | None = None
        self._overtaken_by = ""
        #: Whether it is over. No copy is sent from then on, and nothing here changes.
        self.done = False
        #: The coordinator's reply.
        self.coordinator: Reply | None = None
        #: Each agent's newest, by name.
        self.agents: dict[str, Reply] = {}

    @property
    def names(self) -> list[str]:
        """The fleet's agents, as far as the replies tell."""
        return list(self._names)

    @property
    def absent(self) -> list[str]:
        """Those that every reply calls absent. They are not waited for."""
        return [name for name in self._names if name in (self._absent or ())]

    @property
    def unconfirmed(self) -> list[str]:
        """The agents that should have answered a stop or a status, and have not."""
        if self.request.action not in FOR_AGENTS:
            return []
        settled = {name for name, reply in self.agents.items() if reply.success}
        settled |= self._absent or set()
        return [name for name in self._names if name not in settled]

    @property
    def answered(self) -> bool:
        """Whether anything has replied."""
        return bool(self.coordinator or self.agents)

    @property
    def success(self) -> bool:
        """Whether the coordinator has carried it out, or for a stop or a status, every agent."""
        if self.request.action in FOR_AGENTS:
            return bool(self._names) and not self.unconfirmed
        return self.coordinator is not None and self.coordinator.success

    @property
    def message(self) -> str:
        """The outcome in words, once it is ``done``."""
        action = self.request.action
        if action in FOR_AGENTS and self._names:
            return self._roll_call()
        if self.coordinator:
            return self.coordinator.message or "done"
        cause = f"no answer{'' if action in FOR_AGENTS else ' from a coordinator'} {self._ending}"
        if action == STATUS:
            return cause
        if action == STOP:
            return f"{cause}. The stop is NOT confirmed, so robots may still be moving"
        return f"{cause}. The request may or may not have been carried out"

    def hear(self, reply: Reply) -> None:
        """Take a ``reply`` to the request."""
        if self.done:
            return
        if reply.agent is None:
            self.coordinator = reply
        elif self.request.action in FOR_AGENTS:
            self.agents[reply.agent] = reply
        self._names |= dict.fromkeys(reply.names)
        absent = set(reply.absent)
        self._absent = absent if self._absent is None else self._absent & absent

    def give_way(self, newer: Request) -> None:
        """End here if a further copy could undo the ``newer`` request."""
        action = self.request.action
        if action == newer.action == SET:
            undoes = bool(_parameters(self.request) & _parameters(newer))
        else:
            undoes = _UNDONE_BY.get(newer.action) == action
        if undoes and not self.done:
            self.done, self._overtaken_by = True, newer.action

    def advance(self, now: float, *, new_listener: bool = False) -> bool:
        """Return whether to send a copy at ``now``. A ``new_listener`` gets one at once."""
        if self.request.action not in FOR_AGENTS:
            self.done |= self.coordinator is not None
        elif self.success:
            patience = now + _COORDINATOR_SHARE * self.timeout
            self._coordinator_deadline = min(self._coordinator_deadline, patience)
            self.done |= self.coordinator is not None or now >= self._coordinator_deadline
        self.done |= now >= self._deadline
        pause = max(_REPEAT, _REPEAT_PER_AGENT * len(self._names))
        if self.done or (now - self._sent < pause and not new_listener):
            return False
        self._sent = now
        return True

    @property
    def _ending(self) -> str:
        if self._overtaken_by:
            return f"before a later {self._overtaken_by} took its place"
        return f"within {round(self.timeout, 1) or self.timeout:g} s"

    def _roll_call(self) -> str:
        missing, stop = self.unconfirmed, self.request.action == STOP
        named = listed(missing, most=len(missing))
        if missing and stop:
            text = f"{named} did NOT confirm the stop {self._ending}, and may still be moving"
        elif missing:
            text = f"{named} did not answer {self._ending}"
        else:
            text = "stopped: every agent confirmed" if stop else "every agent answered"
        if unheard := [name for name in self.absent if name not in self.agents]:
            text += f". Absent, and not waited for: {listed(unheard)}"
        return text if self.coordinator else f"{text}. No coordinator answered"


def _parameters(request: Request) -> set[str]:
    values = json.loads(request.argument)
    return set(values) if isinstance(values, dict) else set()
