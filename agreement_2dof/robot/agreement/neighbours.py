"""One robot's neighbour table: the latest message from each neighbour, and their weighted mean."""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from ...protocol.neighbours import FADE
from ...protocol.topology import Link, Topology

if TYPE_CHECKING:
    from ...navigation.intent import Intent


class NeighbourMessage(NamedTuple):
    """What a robot tells its neighbours on one tick.

    Attributes:
        position: Where it is. A graph by range finds its neighbours by this.
        value: What it agrees on: its virtual position if it has one, and otherwise its position.
        intent: The robot's route and goal, if it is navigating.
    """

    position: complex
    value: complex
    intent: Intent | None = None


class Neighbours(NamedTuple):
    """What a robot's neighbours say on one tick.

    Attributes:
        mean: ``ȳ``, the weighted mean of their values, less their offsets.
        degree: ``|N|``, the sum of their weights.
        trust: 1 while the robot has a neighbour. It falls to 0 as the last one fades out.
        noise: The intensity of the noise that the links add to the mean.
        messages: The latest message from each neighbour that counts in the mean.
    """

    mean: complex = 0j
    degree: float = 0.0
    trust: float = 0.0
    noise: float = 0.0
    messages: Sequence[NeighbourMessage] = ()


@dataclass(slots=True)
class _Channel:
    """The link from one other robot. ``presence`` fades between 0 and 1, and scales the weight."""

    link: Link = field(default_factory=Link)
    is_wanted: bool = False
    weight: float = 1.0
    presence: float = 0.0
    message: NeighbourMessage = NeighbourMessage(0j, 0j)  # noqa: RUF009 (it is immutable)
    sent_tick: float = -math.inf
    heard_tick: float = -math.inf


class RobotNeighbourTable:
    """Applies the scenario's link faults to what one robot hears, and averages what counts.

    The table feeds the protocol alone. Collision avoidance never reads it, so no injected fault
    can hide one robot from another.

    Args:
        names: The names of the whole fleet.
        own: This robot's index among them.
        period: The length of a tick, s.
        timeout: The silence after which a neighbour fades out, s.
        generator: Draws the losses and the jitter.

    Attributes:
        out_of_order: The number of messages that arrived after a newer one, and were dropped.
    """

    def __init__(
        self,
        names: Sequence[str],
        own: int,
        period: float,
        timeout: float,
        generator: random.Random,
    ) -> None:
        self._names, self._own = names, own
        self._period = period
        self._timeout_ticks = timeout / period
        self._generator = generator
        self._channels: dict[int, _Channel] = {}
        self._offsets: Sequence[complex] = [0j] * len(names)
        self._range: float | None = None
        self._has_faults = self._has_noise = self._skips_fade = False
        self._tick = 0
        #: By the tick of their arrival, and then by sender: when messages were sent, and what.
        self._in_flight: dict[int, dict[int, tuple[int, NeighbourMessage]]] = defaultdict(dict)
        self.out_of_order = 0

    def rewire(self, topology: Topology) -> None:
        """Follow a new topology. Edges that came or went fade in or out from here."""
        self._range = topology.range
        self._has_faults |= not topology.faultless
        self._has_noise = topology.noisy
        weights = self._incoming_weights(topology)
        own_name, special = self._names[self._own], {}
        for source, target, link in topology.links:
            if target == own_name:
                special[source] = link
            elif source == own_name and not topology.directed:
                special[target] = link
        for index, name in enumerate(self._names):
            if name in weights or index in self._channels:
                channel = self._channels.setdefault(index, _Channel())
                channel.is_wanted = name in weights
                channel.weight = weights.get(name, channel.weight)
                channel.link = special.get(name, topology.link)

    def set_offsets(self, offsets: Sequence[complex]) -> None:
        """Take every robot's offset in the formation."""
        self._offsets = offsets

    def skip_fade(self) -> None:
        """Let the neighbours count in full, or not at all, in the next mean. A start needs this."""
        self._skips_fade = True

    def receive(self, messages: Mapping[int, NeighbourMessage]) -> None:
        """Advance one tick, on which these messages were sent. They are keyed by sender."""
        self._tick += 1
        if self._has_faults:
            self._receive_through_faults(messages)
            return
        tick = self._tick
        for source, channel in self._channels.items():
            if source in messages:
                channel.message = messages[source]
                channel.sent_tick = channel.heard_tick = tick

    def average(self, position: complex) -> Neighbours:
        """Advance the fades by one tick, and return what the robot at this position hears."""
        fade_step = 1.0 if self._skips_fade else self._period / FADE
        self._skips_fade = False
        oldest, reach, offsets = self._tick - self._timeout_ticks, self._range, self._offsets
        total, degree, trust, noise, messages = 0j, 0.0, 0.0, 0.0, []
        for source, channel in self._channels.items():
            message, presence = channel.message, channel.presence
            counts = channel.is_wanted and channel.heard_tick >= oldest
            if counts and (reach is None or abs(message.position - position) <= reach):
                if presence < 1:
                    presence = channel.presence = min(presence + fade_step, 1.0)
            elif presence > fade_step:
                presence = channel.presence = presence - fade_step
            else:
                channel.presence = 0.0
                continue
            weight = presence * channel.weight
            total += (message.value - offsets[source]) * weight
            degree += weight
            trust += presence
            if self._has_noise:
                noise += weight * weight * channel.link.noise
            messages.append(message)
        if not messages:
            return Neighbours()
        return Neighbours(total / degree, degree, min(trust, 1.0), noise / degree**2, messages)

    def wanted(self) -> list[int]:
        """Return the robots that an edge asks for. A graph by range asks for all."""
        return [source for source, channel in self._channels.items() if channel.is_wanted]

    def silent(self) -> list[int]:
        """Return the robots that an edge asks for and that are past the timeout."""
        oldest = self._tick - self._timeout_ticks
        return sorted(each for each in self.wanted() if self._channels[each].heard_tick < oldest)

    def _incoming_weights(self, topology: Topology) -> dict[str, float]:
        """Return the weight of each present robot that this one should hear, by name."""
        own_name, weights = self._names[self._own], {}
        if own_name in topology.absent:
            return {}
        if topology.range is not None:
            weights = {name: 1.0 for name in self._names if name != own_name}
        for source, target, weight in topology.edges:
            if target == own_name:
                weights[source] = weight
            elif source == own_name and not topology.directed:
                weights[target] = weight
        return {name: weight for name, weight in weights.items() if name not in topology.absent}

    def _receive_through_faults(self, messages: Mapping[int, NeighbourMessage]) -> None:
        """Lose or delay each message as ``Links.carry`` does, and take those that now arrive."""
        draw = self._generator.random
        for source, channel in self._channels.items():
            link = channel.link
            if source in messages and draw() >= link.loss:
                delay = max(link.delay + link.jitter * (2 * draw() - 1), 0.0)
                arrival = self._tick + round(delay / self._period)
                self._in_flight[arrival][source] = self._tick, messages[source]
        for source, (sent_tick, message) in self._in_flight.pop(self._tick, {}).items():
            channel = self._channels[source]
            if sent_tick > channel.sent_tick:
                channel.message = message
                channel.sent_tick, channel.heard_tick = sent_tick, self._tick
            else:
                self.out_of_order += 1
