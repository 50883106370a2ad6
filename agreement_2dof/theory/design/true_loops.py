"""An agent's law round its simulated plant, as a function of frequency and apart from the filter.

With the model P, and the true plant P̃ behind its input delay, the law ``u = R (y − T v) + P⁻¹T v``
gives

    u = H T v,    H = (I − R P̃)⁻¹ (P⁻¹ − R)
    y = E T v,    E = P̃ H

A right model has ``H = P⁻¹`` and E = I. Neither H nor E depends on T.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...scenario.model import Agent
from ...scenario.systems import System
from ..models.linear import realise


class TrueLoop(NamedTuple):
    """One agent at some values of s, each with shape (len(s), channels, channels).

    Attributes:
        command: H, from the reference to the command.
        error: E, from the reference to the output.
        sensitivity: ``(I − R P̃)⁻¹``.
    """

    command: Array
    error: Array
    sensitivity: Array


def kind_of(agent: Agent) -> tuple[System, System, System | None, float]:
    """Return all that decides the true loop of ``agent``."""
    return agent.plant, agent.simulated_plant, agent.controller, agent.input_delay


def is_modelled_right(agent: Agent) -> bool:
    """Return whether the simulated plant of ``agent`` is its model, so that its loop is T."""
    return agent.plant == agent.simulated_plant and not agent.input_delay


def true_loop(agent: Agent, s: Array, channels: int = 1) -> TrueLoop:
    """Return the loop of an agent.

    Args:
        agent: One that has a controller.
        s: Complex frequencies in rad/s, none of which is a zero of its model.
        channels: The least number of channels. A single one is copied to make them.
    """
    assert agent.controller is not None
    systems = [realise(each) for each in (agent.plant, agent.simulated_plant, agent.controller)]
    channels = max(channels, *(system.channels for system in systems))
    model, plant, controller = (system.widened(channels).response(s) for system in systems)
    plant = plant * np.exp(-s * agent.input_delay)[:, None, None]
    sensitivity = np.linalg.inv(np.eye(channels) - controller @ plant)
    command = sensitivity @ (np.linalg.pinv(model) - controller)
    if is_modelled_right(agent):
        return TrueLoop(command, np.eye(channels) + 0 * command, sensitivity)
    return TrueLoop(command, plant @ command, sensitivity)
