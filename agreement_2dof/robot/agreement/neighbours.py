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


@dataclass(slots=True)
class NeighbourMessage:
    """What a robot tells its neighbours on one tick. It is never changed.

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
    #: The tick on which the last message to come through the link's faults was sent.
    sent_tick: float = -math.inf


class _Weighting(NamedTuple):
    """The neighbours that count in the mean. The last three fields are as in ``Neighbours``.

    Attributes:
        terms: For each neighbour, its index, its offset and its weight.
    """

    terms: Sequence[tuple[int, complex, float]] = ()
    degree: float = 0.0
    trust: float = 0.0
    noise: float = 0.0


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
        #: Each robot's latest message, and the tick on which it was heard.
        self._messages: dict[int, NeighbourMessage] = {}
        self._heard_ticks: list[float] = [-math.inf] * len(names)
        self._weighting = _Weighting()
        #: The last tick on which the weighting is sure to hold, since no neighbour can time out.
        self._weighting_lasts_until = -math.inf
        self._offsets: Sequence[complex] = [0j] * len(names)
        self._range: float | None = None
        self._has_faults = self._skips_fade = False
        self._tick = 0
        #: By the tick of their arrival, and then by sender: when messages were sent, and what.
        self._in_flight: dict[int, dict[int, tuple[int, NeighbourMessage]]] = defaultdict(dict)
        self.out_of_order = 0

    def rewire(self, topology: Topology) -> None:
        """Follow a new topology. Edges that came or went fade in or out from here."""
        self._range = topology.range
        self._weighting_lasts_until = -math.inf
        self._has_faults |= not topology.faultless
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
        self._weighting_lasts_until = -math.inf

    def skip_fade(self) -> None:
        """Let the neighbours count in full, or not at all, in the next mean. A start needs this."""
        self._skips_fade = True

    def receive(self, messages: Mapping[int, NeighbourMessage]) -> None:
        """Advance one tick, on which these messages were sent. They are keyed by sender."""
        self._tick += 1
        if self._has_faults:
            self._receive_through_faults(messages)
        else:
            self._messages.update(messages)
            for source in messages:
                self._heard_ticks[source] = self._tick

    def average(self, position: complex) -> Neighbours:
        """Advance the fades by one tick, and return what the robot at this position hears."""
        if self._tick > self._weighting_lasts_until:
            self._weighting = self._fade(position)
        self._skips_fade = False
        terms, degree, trust, noise = self._weighting
        if not terms:
            return Neighbours()
        total, messages, latest = 0j, [], self._messages
        for source, offset, weight in terms:
            message = latest[source]
            total += (message.value - offset) * weight
            messages.append(message)
        return Neighbours(total / degree, degree, trust, noise, messages)

    def wanted(self) -> list[int]:
        """Return the robots that an edge asks for. A graph by range asks for all."""
        return [source for source, channel in self._channels.items() if channel.is_wanted]

    def silent(self) -> list[int]:
        """Return the robots that an edge asks for and that are past the timeout."""
        oldest = self._tick - self._timeout_ticks
        return sorted(each for each in self.wanted() if self._heard_ticks[each] < oldest)

    def _fade(self, position: complex) -> _Weighting:
        """Fade each neighbour in or out by one tick, and return the weighting."""
        step = 1.0 if self._skips_fade else self._period / FADE
        oldest, reach = self._tick - self._timeout_ticks, self._range
        terms, degree, trust, noise = [], 0.0, 0.0, 0.0
        is_steady, first_heard = reach is None, math.inf
        for source, channel in self._channels.items():
            heard, presence = self._heard_ticks[source], channel.presence
            counts = channel.is_wanted and heard >= oldest
            if counts and reach is not None:
                counts = abs(self._messages[source].position - position) <= reach
            if counts:
                if presence < 1:
                    presence = channel.presence = min(presence + step, 1.0)
                    is_steady = False
                first_heard = heard if heard < first_heard else first_heard
            elif presence or channel.is_wanted:
                presence = channel.presence = presence - step if presence > step else 0.0
                is_steady = False
            if presence:
                weight = presence * channel.weight
                terms.append((source, self._offsets[source], weight))
                degree += weight
                trust += presence
                noise += weight * weight * channel.link.noise
        self._weighting_lasts_until = first_heard + self._timeout_ticks if is_steady else -math.inf
        if not terms:
            return _Weighting()
        return _Weighting(terms, degree, min(trust, 1.0), noise / degree**2)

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
                channel.sent_tick = sent_tick
                self._messages[source], self._heard_ticks[source] = message, self._tick
            else:
                self.out_of_order += 1
