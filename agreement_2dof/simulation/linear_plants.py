"""Simulated linear plants, with the limits, delays and sensors of real ones."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..protocol.delay_line import DelayLine
from ..protocol.law import group_by_kind
from ..scenario.model import Scenario
from ..theory.models.linear import Linear, realise, sample
from ..theory.models.plants import at_rest, sample_plant

#: Combined with the seed, this separates the sensor noise from the random streams of the agents and
#: of the initial values.
_SENSOR_STREAM = 2 << 32


class LinearPlants:
    """The simulated plants, discretised exactly. Each starts at rest at its initial output.

    A command is clipped to the ``input_limit`` and delayed, and then the disturbance is added.

    Args:
        scenario: The source of each agent's ``simulated_plant``, initial output, limit, delay and
            sensor noise, and of the period and the seed.
        runs: The number of copies of the fleet to step at once.

    Attributes:
        outputs: The true ``y`` now, as ``(axes, agents, runs)``. Each step makes a new array.
        measured: The outputs plus the sensor noise, which begins with the first step.
        yaw: None, because plants have no heading.
    """

    yaw = None

    def __init__(self, scenario: Scenario, runs: int = 1) -> None:
        agents = scenario.agents
        self.measured = self.outputs = np.repeat(scenario.initial.T[:, :, None], runs, axis=2)
        limits = np.array([[agent.input_limit] for agent in agents])
        self._limits = limits if np.isfinite(limits).any() else None
        deviations = np.sqrt([[agent.sensor_noise * scenario.rate] for agent in agents])
        self._deviations = deviations if deviations.any() else None
        self._random = np.random.default_rng([scenario.seed, _SENSOR_STREAM])
        self._banks = []
        kinds = group_by_kind((agent.simulated_plant, agent.input_delay) for agent in agents)
        for (system, delay), members in kinds:
            outputs = self.outputs[:, members]
            bank = _PlantBank(realise(system), delay, scenario.period, outputs, limits[members])
            self._banks.append((bank, members))

    def step(self, commands: Array, disturbances: Array | None, t: float | None = None) -> None:
        """Advance one tick.

        Args:
            commands: The plants' inputs, as ``(axes, agents, runs)``.
            disturbances: The values added to the inputs, as ``(axes, agents, 1)``, or None.
            t: The run time. It is unused, and is accepted to match ``WheeledRobots.step``.
        """
        if self._limits is not None:
            commands = np.clip(commands, -self._limits, self._limits)
        self.measured = self.outputs = np.empty(commands.shape)
        for bank, members in self._banks:
            bank_disturbances = None if disturbances is None else disturbances[:, members]
            self.outputs[:, members] = bank.step(commands[:, members], bank_disturbances)
        if self._deviations is not None:
            noise = self._deviations * self._random.standard_normal(commands.shape)
            self.measured = self.outputs + noise


class _PlantBank:
    """Steps together the agents that have the same plant and the same delay.

    The delay is m ticks plus f seconds, where f is less than the length h of a tick.
    The command ``u[k − m − 1]`` acts for the first f seconds of a tick, and ``u[k − m]`` for the
    rest. With the disturbance d held, one product gives the next states and the next outputs::

        [x⁺]   [ A    B    E] [x                       ]
        [y⁺] = [CA   CB   CE] [u[k − m] + d            ],    E = B(h) − B(h − f)
                              [u[k − m − 1] − u[k − m] ]

    There is one column for each axis of each agent in each run. For a MIMO plant, one column holds
    all the axes of an agent.
    """

    def __init__(
        self, plant: Linear, delay: float, period: float, outputs: Array, limits: Array
    ) -> None:
        (a, b, c, _), rest = sample_plant(plant, period)
        self._order, self._channels = b.shape
        columns = outputs.reshape(self._channels, -1)
        self._delay_line = None
        if delay:
            rest_inputs = (at_rest(plant)[1] @ columns).reshape(outputs.shape)
            self._delay_line = DelayLine(delay / period, np.clip(rest_inputs, -limits, limits))
            early = np.zeros(b.shape)
            late = sample(plant, period * (1 - self._delay_line.fraction)).b
            early[: plant.order] = b[: plant.order] - late
            b = np.hstack([b, early])
        self._update = np.block([[a, b], [c @ a, c @ b]])
        self._stack = np.vstack([rest @ columns, np.zeros((b.shape[1], columns.shape[1]))])

    def step(self, commands: Array, disturbances: Array | None) -> Array:
        order, channels = self._order, self._channels
        if self._delay_line is not None:
            commands, previous = self._delay_line.pass_on(commands)
            self._stack[order + channels :] = (previous - commands).reshape(channels, -1)
        inputs = commands if disturbances is None else commands + disturbances
        self._stack[order : order + channels] = inputs.reshape(channels, -1)
        result = self._update @ self._stack
        self._stack[:order] = result[:order]
        return result[order:].reshape(inputs.shape)
