"""The simulated world: linear plants or wheeled robots. Nodes and the offline fleet share it."""

from __future__ import annotations

import numpy as np

from ..arrays import TIME_TOLERANCE, Array
from ..protocol.signals import Injection
from ..scenario.model import Scenario
from .bases import Bases
from .linear_plants import LinearPlants

#: s. Stands in for a lag of zero, which would be divided by.
_LEAST_LAG = 1e-9


def disturbance(scenario: Scenario, injection: Injection, t: float) -> Array:
    """Return what disturbs each plant during one tick, as ``(axes, agents, 1)``.

    Each signal is taken at the middle of the tick, which is its mean there to second order.

    Args:
        scenario: Gives the agents, the axes and the period.
        injection: The disturbances in force. On ROS they may differ from the scenario's.
        t: When the tick starts, s.
    """
    total = np.zeros((scenario.axes, len(scenario.agents), 1))
    for each in injection.disturbances:
        if t > each.signal.at - TIME_TOLERANCE:
            middle = t + scenario.period / 2
            total[:, scenario.index[each.agent], 0] += each.signal.value(middle, scenario.axes)
    return total


class WheeledRobots:
    """Robots whose wheels lag and differ in speed, behind bases that have their own flaws.

    Bodies do not push each other: robots that collide pass through one another.

    Args:
        scenario: Gives each robot's profile and first pose, and the period.

    Attributes:
        outputs: The positions in the shared frame, m, as ``(2, robots, 1)``.
        yaw: The headings, rad within ±π, as ``(robots,)``.
        twist: The true forward m/s, turn rad/s and sideways m/s, as ``(3, robots)``.
    """

    def __init__(self, scenario: Scenario) -> None:
        robots = scenario.robots
        self._period = scenario.period
        self.outputs = scenario.initial.T[:, :, None]
        self.yaw = np.array([agent.yaw for agent in scenario.agents])
        self.twist = np.zeros((3, len(robots)))
        self._response = 1 - np.exp(
            [-self._period / max(robot.lag, _LEAST_LAG) for robot in robots]
        )
        self._bases = Bases(scenario)
        self._bias = np.array([robot.wheel_bias for robot in robots])
        self._track = np.array([robot.effective_wheel_separation for robot in robots])

    def step(self, commands: Array, push: Array | None, t: float | None = None) -> None:
        """Advance one tick, of h seconds.

        The base makes the command into the forward speed v and the turn rate ω. The right wheel, on
        a track b, runs fast by the share β. The twist ξ follows with a lag τ, and the position p
        moves by the midpoint rule::

            e  = β (v + ω b / 2),   v ← v + e / 2,   ω ← ω + e / b
            ξ⁺ = ξ + (1 − exp(−h / τ)) (command − ξ)
            (ahead, turn, left) = h (ξ + ξ⁺) / 2
            p⁺ = p + (ahead + i left) exp(i (yaw + turn / 2)) + h push,   yaw⁺ = yaw + turn

        Args:
            commands: Forward m/s, turn rad/s and sideways m/s, as ``(3, robots, 1)``.
            push: A drift velocity in the shared frame, m/s, as ``(2, robots, 1)``, or None.
            t: The run's time, for glitches, or None at a standstill.
        """
        wanted = self._bases.obey(commands[:, :, 0], t)
        excess = self._bias * (wanted[0] + wanted[1] * self._track / 2)
        wanted[0] += excess / 2
        wanted[1] += excess / self._track
        change = self._response * (wanted - self.twist)
        forward, turn, sideways = self._period * (self.twist + change / 2)
        moved = (forward + 1j * sideways) * np.exp(1j * (self.yaw + turn / 2))
        self.twist = self.twist + change
        self.yaw = (self.yaw + turn + np.pi) % (2 * np.pi) - np.pi
        self.outputs = self.outputs + np.array([moved.real, moved.imag])[:, :, None]
        if push is not None:
            self.outputs += self._period * push


def simulated_world(scenario: Scenario, runs: int = 1) -> LinearPlants | WheeledRobots:
    """Return the plants of ``scenario`` for ``runs`` runs at once, or its robots for one run."""
    return WheeledRobots(scenario) if scenario.robots else LinearPlants(scenario, runs)
