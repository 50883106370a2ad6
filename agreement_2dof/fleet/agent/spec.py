"""All that one agent is given at its start."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...arrays import Vector
from ...navigation.marching.march import March
from ...navigation.spec import NavigationSpec
from ...protocol.batch_spec import BatchSpec
from ...robot.kinematics import Pose
from ...robot.profile import Robot, Safety


@dataclass(frozen=True)
class AgentSpec:
    """One agent and its fleet.

    Attributes:
        batch: The agent's law and the fleet's graph, as a batch of one agent.
        fleet: The id that the fleet's messages carry.
        simulator_fleet: The id that a simulated plant's measurements carry.
        offsets: The formation until a coordinator gives one, with one row for each agent.
        zero_start: Whether the first start has all states at zero, as in the paper.
        duration: The time after which the run ends, s, or None.
        simulated: Whether the agent's plant or robot is simulated.
        coordinated: Whether the agent has a scenario, and so a coordinator to follow.
        robots: The profiles of the whole fleet, or nothing in a fleet of plants.
        safety: The safety settings of a fleet of robots.
        leaders: The indices of the fleet's leaders.
        origin: A robot's ``pose``, which is where its odometry is zero.
        navigation: What a robot needs in order to follow routes.
        march: The march to the scenario's goal, for a robot that starts with no coordinator.
        forgives_gaps: Whether a gap in a robot's poses only means that the machine which simulates
            it is busy. The robot then holds during the gap, but the gap is never a fault.
    """

    batch: BatchSpec
    fleet: int
    simulator_fleet: int
    offsets: tuple[Vector, ...]
    zero_start: bool = False
    duration: float | None = None
    simulated: bool = False
    coordinated: bool = True
    robots: tuple[Robot, ...] = ()
    safety: Safety = field(default_factory=Safety)
    leaders: tuple[int, ...] = ()
    origin: Pose = (0.0, 0.0, 0.0)
    navigation: NavigationSpec | None = None
    march: March | None = None
    forgives_gaps: bool = False

    @property
    def index(self) -> int:
        """The agent's index in the scenario's order."""
        return self.batch.members[0]

    @property
    def name(self) -> str:
        """The agent's ROS name."""
        return self.batch.names[self.batch.members[0]]
