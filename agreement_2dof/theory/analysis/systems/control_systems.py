"""Exports a scenario's systems as python-control objects.

Only this module imports python-control, and only when it is used.
"""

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

    A single-channel system applies to each axis separately. Each system is a transfer function or a
    state-space system, as in the scenario. The keys of the dictionaries are the agents' ROS names.

    Attributes:
        T: The network filter. None under the classic protocol.
        R: Each agent's controller, which is in positive feedback. Empty under the classic protocol.
        P: Each agent's model of its plant.
        scenario: The scenario that the systems belong to.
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
        """The whole fleet on its first graph, with its simulated plants and Padé delays.

        The inputs are each agent's ``noise_<name>``, added to its neighbours' mean, then each
        ``disturbance_<name>``, added to its plant's input, then each ``sensor_<name>``, added to
        its measurement. A leader's ``noise`` input is its target. The outputs are each
        ``y_<name>``, minus its offset, then each command ``u_<name>``. With several channels, the
        names end in ``[0]``, ``[1]``, …

        Raises:
            InputError: An agent has no law, or the system has too many states.
        """
        loop = self._loop
        suffixes = (
            [f"[{channel}]" for channel in range(loop.channels)] if loop.channels > 1 else [""]
        )
        inputs, outputs = (
            [
                f"{signal}_{name}{suffix}"
                for signal in signals
                for name in loop.names
                for suffix in suffixes
            ]
            for signals in (("noise", "disturbance", "sensor"), ("y", "u"))
        )
        return _control().ss(*loop.system, inputs=inputs, outputs=outputs)

    @property
    def initial_state(self) -> Array:
        """The state of ``closed_loop`` at the start of the scenario.

        If the closed loop describes one of several axes, the state has a column for each axis.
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
        scenario: A scenario, or its name or path. If it leaves out the filter or a controller, you
            get the default that would run.

    Returns:
        The systems. The closed loop is built when it is first asked for.

    Raises:
        InputError: The scenario is invalid, or no default suits a plant.
        RunError: python-control is not installed.
    """
    scenario = as_scenario(scenario)
    with guarded(scenario):
        completed = complete(scenario)
    agents = () if completed.protocol == "classic" else completed.agents
    return ControlSystems(
        T=_converted(completed.network_filter) if completed.network_filter else None,
        R={agent.name: _converted(agent.controller) for agent in agents if agent.controller},
        P={agent.name: _converted(agent.plant) for agent in completed.agents},
        scenario=scenario,
    )


def _converted(system: System) -> LTI:
    if isinstance(system, TransferFunction):
        return _control().tf(list(system.num), list(system.den))
    return _control().ss(*realise(system))


def _control() -> Any:
    """Import python-control, or raise RunError with the command that installs it."""
    try:
        import control
    except ImportError as error:
        # Outside a virtual environment, install a release that replaces no system library.
        user_install = ["--no-deps", "--target", site.getusersitepackages(), "control==0.9.4"]
        in_virtual_env = sys.prefix != sys.base_prefix
        command = [
            sys.executable,
            "-m",
            "pip",
            "install",
            *(["control"] if in_virtual_env else user_install),
        ]
        raise RunError(
            f"python-control cannot be imported: {error}. Install it: {shlex.join(command)}"
        ) from None
    return control
