"""What a fleet was told over a run: its goals, its formations, its graphs and its noise."""

from __future__ import annotations

from dataclasses import dataclass

from ..runtime.arrays import Matrix, Vector
from ..runtime.signals import Injection
from ..runtime.topology import Topology


@dataclass(frozen=True)
class Change:
    """A fleet's orders from one time on. A part that is None stays as it was.

    Attributes:
        t: The run's time, s.
        goal: Its x, y and any yaw. It is empty once the fleet has no goal.
        offsets: The formation, one row an agent. With a goal, it is turned as it ends there.
        topology: The graph, the links, and who is absent.
        noise: The noise and the disturbances.
    """

    t: float
    goal: Vector | None = None
    offsets: Matrix | None = None
    topology: Topology | None = None
    noise: Injection | None = None
