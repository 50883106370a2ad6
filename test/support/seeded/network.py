"""Hosts, and the messages between the processes on them."""

import heapq
import itertools
from collections import defaultdict
from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Impairment:
    """What happens to messages on the `links`, each a pair of hosts. Jitter reorders them."""

    links: frozenset
    loss: float = 0.0
    delay: float = 0.0
    jitter: float = 0.0


class Process:
    """One life of a node. `inbox` holds each topic's messages, oldest first."""

    def __init__(self, host, topics, random):
        self.host, self.topics = host, topics
        self.inbox = defaultdict(list)
        #: The version of each latched topic that it has, or that is on its way.
        self.versions = {}
        self.latched = {}
        self.stalled_until = 0.0
        self.missed_ticks = 0
        # No two hosts' steady clocks agree.
        self.clock_offset = random.uniform(1, 1e5)
        self.session = random.getrandbits(48)

    def receive(self, topic, message):
        self.inbox[topic].append(message)

    def newest(self, topic):
        """Take a queue of depth one."""
        messages = self.inbox.pop(topic, None)
        return messages[-1] if messages else None

    def drain(self, topic):
        return self.inbox.pop(topic, [])


class Network:
    """Streams may be lost. A latched message is sent until it arrives, while its sender lives."""

    def __init__(self, random):
        self._random, self._order = random, itertools.count()
        self._in_flight, self._readers = [], defaultdict(list)
        self._alive = []
        self.impairments = []
        self.t = 0.0

    def attach(self, process):
        for topic in process.topics:
            self._readers[topic].append(process)
        self._alive.append(process)

    def resubscribe(self, process, topics):
        """Replace its topics. What is on its way on an old one is lost."""
        for topic in set(process.topics) - set(topics):
            self._readers[topic].remove(process)
        for topic in topics:
            if topic not in process.topics:
                self._readers[topic].append(process)
        process.topics = topics

    def detach(self, process):
        for topic in process.topics:
            self._readers[topic].remove(process)
        self._alive.remove(process)

    def publish(self, sender, topic, message, longest=float("inf")):
        """Send to every reader. No message takes more than `longest` seconds."""
        for reader in self._readers[topic]:
            if not self.impairments:
                reader.receive(topic, message)
            elif (transit := self._transit(sender, reader)) is not None:
                self._post(min(transit, longest), reader, topic, message)

    def latch(self, sender, topic, message):
        sender.latched[topic] = next(self._order), message

    def advance(self, t):
        self.t = t
        for sender in self._alive:
            for topic, (version, message) in sender.latched.items():
                for reader in self._readers[topic]:
                    self._offer(sender, reader, topic, version, message)
        while self._in_flight and self._in_flight[0][0] <= t:
            _, _, reader, topic, message = heapq.heappop(self._in_flight)
            if reader in self._alive and topic in reader.topics:
                reader.receive(topic, message)

    def _offer(self, sender, reader, topic, version, message):
        had, arrives = reader.versions.get((sender, topic), (None, 0.0))
        if had != version and (transit := self._transit(sender, reader)) is not None:
            transit = max(transit, arrives - self.t + 1e-6) if arrives > self.t else transit
            reader.versions[sender, topic] = version, self.t + transit
            self._post(transit, reader, topic, message)

    def _post(self, transit, reader, topic, message):
        if transit > 0:
            heapq.heappush(
                self._in_flight, (self.t + transit, next(self._order), reader, topic, message)
            )
        else:
            reader.receive(topic, message)

    def _transit(self, sender, reader):
        seconds = 0.0
        for each in self.impairments:
            if (sender.host, reader.host) in each.links:
                if self._random.random() < each.loss:
                    return None
                seconds += each.delay + each.jitter * self._random.random()
        return seconds
