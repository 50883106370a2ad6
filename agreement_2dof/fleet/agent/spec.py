"""All that one agent is given at its start."""

from __future__ import annotations

from dataclasses import dataclass

from ...arrays import Vector
from ...navigation.marching.march import March
from ...protocol.batch_spec import BatchSpec
from ...robot.kinematics import Pose


@dataclass(frozen=True)
class AgentSpec:
    """One agent and its fleet.

    Attributes:
        batch: Its law, as a batch of one.
        fleet: The id that its fleet's messages carry.
        simulator_fleet: The id that a simulated plant's measurements carry.
        offsets: The formation until a coordinator gives one, one row an agent.
        zero_start: Whether the first start has all states at zero, as in the paper.
        duration: Seconds after which the run ends, or None.
        origin: A robot's ``pose``: where its odometry is zero.
        simulated: Whether its plant or robot is the plant simulator's.
        coordinated: Whether it has a scenario, and so a coordinator to follow.
        glitchy: Whether its simulated robot has glitches, so that a gap counts as on a real one.
        march: To the scenario's goal, for an agent that starts with no coordinator.
    """

    batch: BatchSpec
    fleet: int
    simulator_fleet: int
    offsets: tuple[Vector, ...]
    zero_start: bool = False
    duration: float | None = None
    origin: Pose = (0.0, 0.0, 0.0)
    simulated: bool = False
    coordinated: bool = True
    glitchy: bool = False
    march: March | None = None

    @property
    def position(self) -> int:
        """The agent's place in the scenario's order."""
        return self.batch.members[0]

    @property
    def name(self) -> str:
        """The agent's ROS name."""
        return self.batch.names[self.position]
