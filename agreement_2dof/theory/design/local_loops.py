"""Chooses each agent's local controller, so that it works well on the simulated plant."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import RunError
from ...scenario.load import changed
from ...scenario.model import Agent, Scenario
from ...scenario.systems import System
from ..analysis.proof import stability
from ..analysis.systems.loops import Fleet
from ..models.linear import realise
from ..models.plants import Unrealisable
from ..synthesis.controllers import STEP_POLES, local_poles, rejecting_controller
from ..synthesis.defaults import complete
from .true_loops import kind_of, true_loop

#: Highest rate, in Hz, for which a robot's controller is designed. The integrator model leaves out
#: the lag of the wheels, and a low design rate allows for that lag.
_ROBOT_DESIGN_RATE = 5.0
#: Largest sensitivity peak on the simulated plant at which the controller for the model is kept.
_ACCEPTABLE_SENSITIVITY = 2.5
#: Frequencies, in rad/s, at which the sensitivity is evaluated.
_FREQUENCIES = np.geomspace(1.01e-3, 1e3, 600)
#: The value of s, in rad/s, that is used in place of 0, where an integrator's gain is infinite.
_NEARLY_ZERO = 1e-8j
#: Fractions of the rate for which alternative controllers are designed. A slower controller
#: tolerates more lag.
_RATE_FRACTIONS = 1.0, 1 / 4, 1 / 8, 1 / 16, 1 / 32, 1 / 64


def with_controllers(scenario: Scenario, poles: Array) -> tuple[Scenario, list[str]]:
    """Write each agent's controller into a scenario, so that the result is complete.

    Args:
        scenario: A scenario under the 2DOF protocol.
        poles: The poles of the disturbances to reject, for which every agent gets a new controller.
            If there are none, an agent keeps its controller unless it leaves a steady-state error
            on the simulated plant, and an agent without a controller gets the default.

    Returns:
        The scenario, and the labels of the agents whose controller had to be made for the simulated
        plant.

    Raises:
        InputError: If a plant allows no such controller.
        RunError: If a local loop is unstable.
    """
    by_kind: dict[object, tuple[System | None, bool]] = {}
    choices = []
    for given, agent in zip(scenario.agents, complete(scenario).agents, strict=True):
        key = kind_of(given), kind_of(agent)
        if key not in by_kind:
            if len(poles) or not (given.controller or given.robot):
                by_kind[key] = _controller(scenario, agent, poles)
            elif _has_dc_error(agent):
                by_kind[key] = _controller(scenario, agent, STEP_POLES)[0], True
            else:
                by_kind[key] = agent.controller, False
        choices.append(by_kind[key])
    document = scenario.document
    alike = len({controller for controller, _ in choices}) == 1
    defaults = {k: v for k, v in document.get("defaults", {}).items() if k != "controller"}
    agents = {label: dict(keys) for label, keys in document["agents"].items()}
    for keys, (controller, _) in zip(agents.values(), choices, strict=True):
        keys.pop("controller", None)
        if controller is not None:
            (defaults if alike else keys)["controller"] = controller.document()
    result = changed(scenario, defaults=defaults, agents=agents)
    if found := stability.local_faults(Fleet(complete(result))):
        remedy = "" if len(poles) else " Or pass --reject step."
        raise RunError(f"No filter can help. {' '.join(found)}{remedy}")
    return result, [label for label, (_, refit) in zip(agents, choices, strict=True) if refit]


def _controller(scenario: Scenario, agent: Agent, poles: Array) -> tuple[System | None, bool]:
    """Return a controller, and whether it had to be redesigned for the simulated plant."""
    rate = min(scenario.rate, _ROBOT_DESIGN_RATE) if agent.robot else scenario.rate
    if len(poles):
        try:
            controller = rejecting_controller(agent.plant, poles, rate, agent.input_delay)
        except Unrealisable as error:
            raise scenario.source.error(scenario.place_of(agent, "plant"), str(error)) from None
        agent = replace(agent, controller=controller)
    if agent.plant == agent.simulated_plant or _sensitivity_peak(agent) <= _ACCEPTABLE_SENSITIVITY:
        return agent.controller, False
    tried = [agent.controller]
    for plant in (agent.plant, agent.simulated_plant):
        for fraction in _RATE_FRACTIONS:
            with contextlib.suppress(Unrealisable):
                wanted = poles if len(poles) else STEP_POLES
                tried.append(
                    rejecting_controller(plant, wanted, rate * fraction, agent.input_delay)
                )
    trials = [replace(agent, controller=each) for each in dict.fromkeys(tried)]
    peaks = [_sensitivity_peak(trial) for trial in trials]
    if peaks[0] <= 1.5 * min(peaks):
        return agent.controller, False
    acceptable_peak = max(_ACCEPTABLE_SENSITIVITY, 1.2 * min(peaks))
    robust = [trial for trial, peak in zip(trials, peaks, strict=True) if peak <= acceptable_peak]
    return max(robust, key=_decay_rate).controller, True


def _has_dc_error(agent: Agent) -> bool:
    """Return whether a stable loop has ``E(0) ≠ I``, so that no T makes it agree on a constant."""
    error = true_loop(agent, np.array([_NEARLY_ZERO])).error[0]
    return _decay_rate(agent) > 0 and not np.allclose(error, np.eye(len(error)), rtol=0, atol=1e-5)


def _decay_rate(agent: Agent) -> float:
    """Return the decay rate, in 1/s, of the slowest pole of the loop around the simulated plant."""
    assert agent.controller is not None
    return -float(local_poles(realise(agent.simulated_plant), realise(agent.controller)).real.max())


def _sensitivity_peak(agent: Agent) -> float:
    if _decay_rate(agent) <= 0:
        return math.inf
    sensitivity = true_loop(agent, 1j * _FREQUENCIES).sensitivity
    return float(np.linalg.svd(sensitivity, compute_uv=False).max())
