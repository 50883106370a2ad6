"""The frequency response of an agent's law around its simulated plant, without the filter.

With the model P, and the true plant P̃ behind its input delay, the law ``u = R (y − T v) + P⁻¹T v``
gives

    u = H T v,    H = (I − R P̃)⁻¹ (P⁻¹ − R)
    y = E T v,    E = P̃ H

An exact model has ``H = P⁻¹`` and E = I. Neither H nor E depends on T.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...scenario.model import Agent
from ...scenario.systems import System
from ..models.linear import realise


class TrueLoop(NamedTuple):
    """One agent's frequency responses, each with the shape (len(s), channels, channels).

    Attributes:
        command: H, from the reference to the command.
        error: E, from the reference to the output.
        sensitivity: ``(I − R P̃)⁻¹``.
    """

    command: Array
    error: Array
    sensitivity: Array


def kind_of(agent: Agent) -> tuple[System, System, System | None, float]:
    """Return the fields of an agent that determine its true loop."""
    return agent.plant, agent.simulated_plant, agent.controller, agent.input_delay


def has_exact_model(agent: Agent) -> bool:
    """Return whether the agent's simulated plant equals its model, so that its loop is T."""
    return agent.plant == agent.simulated_plant and not agent.input_delay


def true_loop(agent: Agent, s: Array, channels: int = 1) -> TrueLoop:
    """Return the frequency responses of an agent's true loop.

    Args:
        agent: An agent that has a controller.
        s: Complex frequencies in rad/s, none of which is a zero of its model.
        channels: The minimum number of channels. A single channel is replicated to reach it.
    """
    assert agent.controller is not None
    systems = [realise(each) for each in (agent.plant, agent.simulated_plant, agent.controller)]
    channels = max(channels, *(system.channels for system in systems))
    model, plant, controller = (system.widened(channels).response(s) for system in systems)
    plant = plant * np.exp(-s * agent.input_delay)[:, None, None]
    sensitivity = np.linalg.inv(np.eye(channels) - controller @ plant)
    command = sensitivity @ (np.linalg.pinv(model) - controller)
    if has_exact_model(agent):
        return TrueLoop(command, np.eye(channels) + 0 * command, sensitivity)
    return TrueLoop(command, plant @ command, sensitivity)
