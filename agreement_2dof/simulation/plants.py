"""The simulated world of linear plants or wheeled robots, used both offline and by the nodes."""

from __future__ import annotations

import numpy as np

from ..arrays import TIME_TOLERANCE, Array
from ..protocol.signals import Injection
from ..scenario.model import Scenario
from .bases import Bases
from .linear_plants import LinearPlants

#: The lag, s, that replaces a lag of zero to avoid a division by zero.
_MIN_LAG = 1e-9


def disturbance(scenario: Scenario, injection: Injection, t: float) -> Array:
    """Return the disturbance on each plant during one tick, as ``(axes, agents, 1)``.

    Each signal is evaluated at the middle of the tick, which gives its mean to second order.

    Args:
        scenario: The source of the agents, the axes and the period.
        injection: The disturbances in force. In a live run they may differ from the scenario's.
        t: The run time at the start of the tick, s.
    """
    total = np.zeros((scenario.axes, len(scenario.agents), 1))
    for each in injection.disturbances:
        if t > each.signal.at - TIME_TOLERANCE:
            middle = t + scenario.period / 2
            total[:, scenario.index[each.agent], 0] += each.signal.value(middle, scenario.axes)
    return total


class WheeledRobots:
    """Simulated robots whose wheels lag and differ in speed. ``Bases`` adds the drivers' flaws.

    Bodies do not push each other: robots that collide pass through one another.

    Args:
        scenario: The source of each robot's profile and initial pose, and of the period.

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
        self._lag_gain = 1 - np.exp([-self._period / max(robot.lag, _MIN_LAG) for robot in robots])
        self._bases = Bases(scenario)
        self._wheel_bias = np.array([robot.wheel_bias for robot in robots])
        self._wheel_separation = np.array([robot.effective_wheel_separation for robot in robots])

    def step(self, commands: Array, drift: Array | None, t: float | None = None) -> None:
        """Advance one tick of h seconds.

        The base turns the command into a forward speed v and a turn rate ω. The wheel separation is
        b, and the right wheel runs fast by the fraction β. The twist ξ follows with a lag τ, and
        the position p moves by the midpoint rule::

            e  = β (v + ω b / 2),   v ← v + e / 2,   ω ← ω + e / b
            ξ⁺ = ξ + (1 − exp(−h / τ)) (command − ξ)
            (ahead, turn, left) = h (ξ + ξ⁺) / 2
            p⁺ = p + (ahead + i left) exp(i (yaw + turn / 2)) + h drift,   yaw⁺ = yaw + turn

        Args:
            commands: Forward m/s, turn rad/s and sideways m/s, as ``(3, robots, 1)``.
            drift: A disturbance velocity in the shared frame, m/s, as ``(2, robots, 1)``, or None.
            t: The run time, s, which times the glitches, or None while the fleet is not running.
        """
        target = self._bases.obey(commands[:, :, 0], t)
        excess = self._wheel_bias * (target[0] + target[1] * self._wheel_separation / 2)
        target[0] += excess / 2
        target[1] += excess / self._wheel_separation
        change = self._lag_gain * (target - self.twist)
        forward, turn, sideways = self._period * (self.twist + change / 2)
        moved = (forward + 1j * sideways) * np.exp(1j * (self.yaw + turn / 2))
        self.twist = self.twist + change
        self.yaw = (self.yaw + turn + np.pi) % (2 * np.pi) - np.pi
        self.outputs = self.outputs + np.array([moved.real, moved.imag])[:, :, None]
        if drift is not None:
            self.outputs += self._period * drift


def simulated_world(scenario: Scenario, runs: int = 1) -> LinearPlants | WheeledRobots:
    """Return the scenario's plants, for several runs at once, or its robots, for one run."""
    return WheeledRobots(scenario) if scenario.robots else LinearPlants(scenario, runs)
