"""The agreement theorem in continuous time: the local loops, and every mode of a graph.

If each R stabilises its plant, a connected fleet agrees exactly when ``(1 − αT)⁻¹`` is stable for
each eigenvalue α ≠ 1 of ``D⁻¹A``, and ``(1 − T)⁻¹`` has no pole in the open right half-plane. The
poles of ``(1 − T)⁻¹`` on the imaginary axis are the marginal poles, which set the agreed
trajectory. With model error or a delay, the true loop replaces T.

Each fault is a message that names a cause and a remedy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....errors import listed
from ....scenario.model import Agent
from ...models.linear import AXIS_TOLERANCE, LOWEST_FREQUENCY, Linear, realise
from ...models.poles import eigenvalues, marginal_poles_first, snap_to_origin
from ...synthesis.controllers import local_poles
from ..remedies import command
from ..systems.loops import Fleet, modal_poles
from ..systems.network import Modes, Network
from .connectivity import labels

#: Smallest decay rate, in 1/s, of a stable local loop's poles. It keeps rounding from making a pole
#: on the imaginary axis look stable.
_MIN_LOCAL_DECAY = 1e-9
#: Smallest decay rate, in 1/s, of a stable mode's poles. It is tiny, because a large graph has very
#: slow modes.
MIN_MODE_DECAY = 1e-11


class Stability(NamedTuple):
    """The result of the continuous-time stability test of one network.

    Attributes:
        network: The network that was tested.
        fault: The reason why the network is unstable, or "" if it is stable.
        marginal_poles: The poles on the imaginary axis, in rad/s, for all channels. They are
            meaningless if there is a fault.
        by_modes: Whether the test was done mode by mode, so that the marginal poles are those of a
            single root component.
        exact: Whether the fleet itself was tested, and not a simplified one.
        caused_by_delay: Whether the fleet is unstable, but would be stable without link delays.
    """

    network: Network
    fault: str
    marginal_poles: Array
    by_modes: bool
    exact: bool = True
    caused_by_delay: bool = False

    @property
    def oscillates(self) -> bool:
        """Whether the agreed trajectory has a sinusoid in it."""
        return bool((np.abs(self.marginal_poles.imag) > LOWEST_FREQUENCY).any())


def format_pole(value: complex) -> str:
    """Format a real or complex pole or eigenvalue for a message."""
    return f"{value.real:.4g}" if abs(value.imag) < 1e-9 else f"{value.real:.4g}{value.imag:+.4g}j"


def local_faults(fleet: Fleet) -> list[str]:
    """Return a fault for each kind of agent whose ``u = R y`` does not stabilise its true plant."""
    faults = []
    for kind, loop in zip(fleet.kinds, fleet.loops, strict=True):
        poles = np.linalg.eigvals(loop.whole.a)
        if not fleet.classic and not _all_decay(poles):
            faults.append(
                f"The controller of {labels(kind)} does not stabilise the plant: the local loop "
                f"has a pole at {format_pole(poles[poles.real.argmax()])}. {_local_remedy(kind[0])}"
            )
    return faults


def _all_decay(poles: Array) -> bool:
    return bool((poles.real < -_MIN_LOCAL_DECAY).all())


def _local_remedy(agent: Agent) -> str:
    """Return advice for an agent whose local loop is unstable."""
    assert agent.controller is not None
    true_plant, controller = realise(agent.simulated_plant), realise(agent.controller)
    if _all_decay(local_poles(true_plant, controller)):
        return "It would without the input_delay. Give a 'controller' with less gain."
    if _all_decay(local_poles(realise(agent.plant), controller)):
        return "It does stabilise the model. Bring 'plant' nearer to what is simulated."
    if _all_decay(local_poles(true_plant, controller._replace(c=-controller.c, d=-controller.d))):
        return "R is in positive feedback, and −R would stabilise it: flip the sign of 'num'."
    return "Change it, or leave it out to get one that does."


def stability_of(network: Network) -> Stability:
    """Test the stability of a network with its link delays. Its local loops must be stable."""
    if not network.delay:
        return _test_network(network)
    undelayed = _test_network(network.without_delays())._replace(network=network)
    if not undelayed.fault and not undelayed.oscillates and network.small_gain:
        return undelayed
    delayed = _test_network(network)
    if not delayed.fault:
        return delayed._replace(exact=delayed.exact and network.resolves_delays)
    return undelayed if undelayed.fault else delayed._replace(caused_by_delay=True)


def _test_network(network: Network) -> Stability:
    """Test a network by its modes if it decouples, and otherwise as one system.

    If that system is too large, each kind of agent is tested as if the whole fleet were of that
    kind.
    """
    modes = network.modes()
    if not modes.exact and (whole := network.whole()) is not None:
        return Stability(network, *_whole_fault(network, whole), by_modes=False)
    fault, marginal_poles = _mode_fault(network, modes)
    marginal_poles = np.tile(marginal_poles, network.fleet.channels // modes.systems[0].channels)
    exact = modes.exact or (not fault and network.small_gain)
    return Stability(network, fault, marginal_poles, by_modes=True, exact=exact)


def _mode_fault(network: Network, modes: Modes) -> tuple[str, Array]:
    """Test each mode, and return the fault, or "", and the marginal poles.

    Each ``(I − μG)⁻¹`` must be stable, except that the agreement mode may have poles on the
    imaginary axis.
    """
    fleet, marginal_poles = network.fleet, np.zeros(0)
    for system in modes.systems:
        growth = modal_poles(system, modes.values).real.max(axis=1, initial=-np.inf)
        unstable = growth > -MIN_MODE_DECAY
        if unstable.any():
            return _unstable_mode_message(
                fleet, modes.values[unstable], growth.max()
            ), marginal_poles
        if network.graph.free:
            poles = snap_to_origin(modal_poles(system, np.array([modes.agreement]))[0])
            if (poles.real > AXIS_TOLERANCE).any():
                return _runaway_message(fleet, poles[poles.real.argmax()]), marginal_poles
            marginal_poles = poles[poles.real > -AXIS_TOLERANCE]
    return "", marginal_poles


def _runaway_message(fleet: Fleet, pole: complex) -> str:
    """Return the message for an unstable agreement mode."""
    remedy = "Stabilise the plants, or use 2dof."
    if not fleet.classic:
        redesign = command(fleet.scenario, "design")
        remedy = f"Give the network filter T(0) = 1 and less gain, or run {redesign}."
    return (
        f"The agents run away together: eigenvalue 1 gives a pole at {format_pole(pole)}. {remedy}"
    )


def _unstable_mode_message(fleet: Fleet, modes: Array, growth: float) -> str:
    """Return the message for unstable modes other than the agreement mode."""
    values = listed((format_pole(-mode if fleet.classic else mode) for mode in modes), most=4)
    if fleet.classic:
        matrix, remedy = "the Laplacian", "Change the gain or the filter F, or use 2dof."
    else:
        matrix = "D⁻¹A"
        remedy = f"Damp the network filter more, or run {command(fleet.scenario, 'design')}."
    return (
        f"The network is not stable at eigenvalue {values} of {matrix}: "
        f"a pole has real part {growth:.3g}. {remedy}"
    )


def disagreement(outputs: Array, agents: int) -> Array:
    """Return ``((I − 11ᵀ/N) ⊗ I) C``, which maps the state to each output's distance from the mean.

    Args:
        outputs: The C matrix of a fleet's closed loop, with its rows ordered by agent.
        agents: The number of agents, N.
    """
    by_agent = outputs.reshape(agents, len(outputs) // agents, -1)
    return (by_agent - by_agent.mean(axis=0)).reshape(outputs.shape)


def _whole_fault(network: Network, whole: Linear) -> tuple[str, Array]:
    """Test the whole closed loop, and return the fault, or "", and the marginal poles.

    A heterogeneous fleet agrees if no pole is unstable and the marginal modes cause no
    disagreement.
    """
    graph, poles = network.graph, snap_to_origin(eigenvalues(whole.a))
    marginal_poles = poles[poles.real > -AXIS_TOLERANCE]
    remedy = "Give each agent a model nearer its plant, a slower filter, or the 2dof protocol."
    if (marginal_poles.real > AXIS_TOLERANCE).any():
        pole = format_pole(marginal_poles[marginal_poles.real.argmax()])
        return f"The closed loop of these unlike agents has the eigenvalue {pole}. {remedy}", poles
    if len(marginal_poles) and len(graph.roots) == 1 and not network.fleet.error.is_perturbed:
        _, basis, count = marginal_poles_first(whole.a)
        marginal_disagreement = np.abs(disagreement(whole.c, graph.size) @ basis[:, :count]).max(
            initial=0
        )
        if marginal_disagreement > 1e-6 * np.abs(whole.c).max():
            pole = format_pole(marginal_poles[0])
            return f"These unlike agents keep apart for ever, on eigenvalue {pole}. {remedy}", poles
    return "", marginal_poles
