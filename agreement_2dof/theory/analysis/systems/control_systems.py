"""A scenario's systems as python-control objects. Only this module imports it, and only on use."""

from __future__ import annotations

import shlex
import site
import sys
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ....arrays import Array
from ....errors import RunError
from ....scenario.load import ScenarioLike, as_scenario
from ....scenario.model import Scenario
from ....scenario.systems import System, TransferFunction
from ...models.linear import realise
from ...models.numerics import guarded
from ...synthesis.defaults import complete
from .closed_loop import ClosedLoop, closed_loop_of

if TYPE_CHECKING:
    from control import LTI, StateSpace


@dataclass(frozen=True, eq=False, repr=False)
class ControlSystems:
    """A fleet's systems in continuous time, from ``control_systems``.

    A system with one channel stands for each axis. It is a transfer function or in state space, as
    the scenario has it. The mappings go by the agents' ROS names.

    Attributes:
        T: The network filter. None under the classic protocol.
        R: Each agent's controller, which is in positive feedback. Empty under the classic protocol.
        P: Each agent's model of its plant.
        scenario: Whose systems they are.
    """

    T: LTI | None
    R: dict[str, LTI]
    P: dict[str, LTI]
    scenario: Scenario = field(repr=False)

    def __repr__(self) -> str:
        parts = "P" if self.T is None else "T, R, P"
        return f"<ControlSystems of {len(self.P):,} agents: {parts}, closed_loop, initial_state>"

    @cached_property
    def closed_loop(self) -> StateSpace:
        """The whole fleet on its first graph, with its simulated plants, and delays by Padé.

        The inputs are each agent's ``noise_<name>``, on the mean that it hears, then each
        ``disturbance_<name>``, on its plant's input, then each ``sensor_<name>``, on what it
        measures. A leader's ``noise`` is its target. The outputs are each ``y_<name>``, less its
        offset, then each command ``u_<name>``. Several channels end in ``[0]``, ``[1]``, …

        Raises:
            InputError: An agent has no law, or the system has too many states.
        """
        loop = self._loop
        ends = [f"[{at}]" for at in range(loop.channels)] if loop.channels > 1 else [""]
        inputs, outputs = (
            [f"{signal}_{name}{end}" for signal in signals for name in loop.names for end in ends]
            for signals in (("noise", "disturbance", "sensor"), ("y", "u"))
        )
        return _control().ss(*loop.system, inputs=inputs, outputs=outputs)

    @property
    def initial_state(self) -> Array:
        """The state in which the scenario starts ``closed_loop``.

        Where that stands for each of several axes, there is a column for each.
        """
        loop, scenario = self._loop, self.scenario
        agents = [scenario.agents[scenario.index[name]] for name in loop.names]
        outputs = np.array([np.subtract(agent.initial, agent.offset) for agent in agents])
        return loop.start @ (outputs.ravel() if loop.channels == scenario.axes else outputs)

    @cached_property
    def _loop(self) -> ClosedLoop:
        return closed_loop_of(self.scenario)


def control_systems(scenario: ScenarioLike) -> ControlSystems:
    """Return T, each R and P, and the whole closed loop as python-control systems.

    Args:
        scenario: The fleet, or its scenario's name or path. Where it leaves the filter or a
            controller out, you get the default that would run.

    Returns:
        The systems. The closed loop is built when it is first asked for.

    Raises:
        InputError: The scenario is invalid, or no default suits a plant.
        RunError: python-control is not installed.
    """
    scenario = as_scenario(scenario)
    with guarded(scenario):
        whole = complete(scenario)
    agents = () if whole.protocol == "classic" else whole.agents
    return ControlSystems(
        T=_converted(whole.network_filter) if whole.network_filter else None,
        R={agent.name: _converted(agent.controller) for agent in agents if agent.controller},
        P={agent.name: _converted(agent.plant) for agent in whole.agents},
        scenario=scenario,
    )


def _converted(system: System) -> LTI:
    if isinstance(system, TransferFunction):
        return _control().tf(list(system.num), list(system.den))
    return _control().ss(*realise(system))


def _control() -> Any:
    try:
        import control
    except ImportError as error:
        # Beside a system's own libraries, this release replaces none of them.
        beside = ["--no-deps", "--target", site.getusersitepackages(), "control==0.9.4"]
        own = sys.prefix != sys.base_prefix
        command = [sys.executable, "-m", "pip", "install", *(["control"] if own else beside)]
        raise RunError(
            f"python-control cannot be imported: {error}. Install it: {shlex.join(command)}"
        ) from None
    return control
