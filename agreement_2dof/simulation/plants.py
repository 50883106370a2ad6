"""The simulated world: linear plants or wheeled robots. Nodes and the offline fleet share it."""

from __future__ import annotations

import numpy as np

from ..runtime.arrays import Array
from ..runtime.law import group_by_kind
from ..runtime.signals import Injection
from ..scenario.model import Scenario
from ..theory.models.linear import realise
from ..theory.models.plants import sample_plant


def disturbance(scenario: Scenario, injection: Injection, t: float) -> Array:
    """Return what disturbs each plant during the tick from ``t``, as ``(axes, agents, 1)``."""
    total = np.zeros((scenario.axes, len(scenario.agents), 1))
    for each in injection.disturbances:
        if t > each.signal.at - 1e-9:
            middle = t + scenario.period / 2
            total[:, scenario.index[each.agent], 0] += each.signal.value(middle, scenario.axes)
    return total


class LinearPlants:
    """Every agent's simulated plant, sampled exactly, and at rest on its initial output."""

    yaw = None

    def __init__(self, scenario: Scenario, runs: int = 1) -> None:
        self.outputs = np.repeat(scenario.initial.T[:, :, None], runs, axis=2)
        self._banks = []
        for system, members in group_by_kind(agent.simulated_plant for agent in scenario.agents):
            (a, b, c, _), rest = sample_plant(realise(system), scenario.period)
            mine = self.outputs[:, members].reshape(len(c), -1)
            update = np.block([[a, b], [c @ a, c @ b]])
            self._banks.append((update, np.vstack([rest @ mine, 0 * mine]), len(a), members))

    def step(self, commands: Array, push: Array | None) -> None:
        """Advance one tick under ``commands`` and the disturbance ``push``."""
        inputs = commands if push is None else commands + push
        self.outputs = np.empty(inputs.shape)
        for update, stack, order, members in self._banks:
            mine = inputs[:, members]
            stack[order:] = mine.reshape(len(stack) - order, -1)
            result = update @ stack
            stack[:order] = result[:order]
            self.outputs[:, members] = result[order:].reshape(mine.shape)


class WheeledRobots:
    """Robots whose drivers truncate commands, and whose wheels lag and differ in speed."""

    def __init__(self, scenario: Scenario) -> None:
        robots = scenario.robots
        self._period = scenario.period
        self.outputs = scenario.initial.T[:, :, None]
        self.yaw = np.array([agent.yaw for agent in scenario.agents])
        self.twist = np.zeros((3, len(robots)))
        self._response = 1 - np.exp([-self._period / max(robot.lag, 1e-9) for robot in robots])
        self._resolution = np.array([robot.command_resolution or 1e-12 for robot in robots])
        self._bias = np.array([robot.wheel_bias for robot in robots])
        # The wheels stand a little inside the body's circle.
        self._track = np.array([1.3 * robot.radius for robot in robots])
        self._most = np.array(
            [[r.max_speed, r.max_turn_rate, r.max_speed * (r.drive == "holonomic")] for r in robots]
        ).T

    def step(self, commands: Array, push: Array | None) -> None:
        """Advance one tick under the twists in ``commands`` and the drift velocity ``push``."""
        limited = np.clip(commands[:, :, 0], -self._most, self._most)
        wanted = np.trunc(limited / self._resolution) * self._resolution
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
    """Return the plants or the robots of a scenario. Robots make one run at a time."""
    return WheeledRobots(scenario) if scenario.robots else LinearPlants(scenario, runs)
