"""The configuration of a batch of agents."""

from __future__ import annotations

from dataclasses import dataclass

from .law import SampledLaw
from .signals import Injection, Signal
from .topology import Topology


@dataclass(frozen=True)
class BatchSpec:
    """Everything that is needed to run some or all of the agents of a fleet.

    Attributes:
        names: The names of all agents in the fleet.
        members: The indices in ``names`` of the agents that this batch steps.
        laws: Each member's sampled law.
        leaders: The signal that each member follows instead of its neighbours, or None.
        axes: The number of outputs of one agent.
        period: The length of a tick, s.
        seed: The random seed for the noise and the link faults.
        timeout: The time without a message after which a neighbour fades out of the mean, s.
        topology: The graph and the links at the start.
        injection: The noise and the disturbances at the start.
    """

    names: tuple[str, ...]
    members: tuple[int, ...]
    laws: tuple[SampledLaw, ...]
    leaders: tuple[Signal | None, ...]
    axes: int
    period: float
    seed: int
    timeout: float
    topology: Topology
    injection: Injection
