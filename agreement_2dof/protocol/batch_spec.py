"""What a batch of agents is given at its start."""

from __future__ import annotations

from dataclasses import dataclass

from .law import SampledLaw
from .signals import Injection, Signal
from .topology import Topology


@dataclass(frozen=True)
class BatchSpec:
    """All that some agents of a fleet need in order to run.

    Attributes:
        names: The whole fleet's names.
        members: The positions in ``names`` of the agents that this batch steps.
        laws: Each member's sampled law.
        leaders: What each member follows in place of its neighbours, or None.
        axes: Outputs of one agent.
        period: Seconds from one tick to the next.
        seed: Of the noise and the link faults.
        timeout: Seconds of silence after which a neighbour fades out of the mean.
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
