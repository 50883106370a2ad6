"""The agreement theorem in continuous time: the local loops, and every mode of a graph.

With each R stabilising its plant, a connected fleet agrees exactly when ``(1 − αT)⁻¹`` is stable
for each eigenvalue α ≠ 1 of ``D⁻¹A``, and ``(1 − T)⁻¹`` has no pole in the open right half-plane.
The latter's poles on the imaginary axis are the marginal poles, which set the agreed trajectory.
A wrong model or a delay puts the true loop in the place of T.

Each fault is a sentence that names a cause and a mend.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....errors import listed
from ....scenario.model import Agent
from ...models.linear import AXIS, LOWEST_FREQUENCY, Linear, realise
from ...models.poles import eigenvalues, marginal_poles_first, snapped
from ...synthesis.controllers import local_poles
from ..remedies import command
from ..systems.loops import Fleet, modal_poles
from ..systems.network import Modes, Network
from .connectivity import labels

#: The decay, in 1/s, that a local loop's poles need, so that rounding cannot pass one on the axis.
_LEAST_LOCAL_DECAY = 1e-9
#: The decay, in 1/s, that a mode's poles need. It is tiny, as a large graph has very slow modes.
LEAST_MODE_DECAY = 1e-11


class Stability(NamedTuple):
    """What the theorem says of one network.

    Attributes:
        network: The one that it is about.
        fault: Why it is unstable, or nothing.
        marginal_poles: In rad/s, on all channels. They mean nothing after a fault.
        by_modes: Whether the modes were tested, so that those poles are of one agreeing group.
        exact: Whether the test was of this very fleet, and not of a simpler one.
        delayed: Whether the fleet would be stable without the delays of its links.
    """

    network: Network
    fault: str
    marginal_poles: Array
    by_modes: bool
    exact: bool = True
    delayed: bool = False

    @property
    def oscillates(self) -> bool:
        """Whether the agreed trajectory has a sinusoid in it."""
        return bool((np.abs(self.marginal_poles.imag) > LOWEST_FREQUENCY).any())


def number(value: complex) -> str:
    """Return a pole or an eigenvalue, whose ``value`` may be complex, for a message."""
    return f"{value.real:.4g}" if abs(value.imag) < 1e-9 else f"{value.real:.4g}{value.imag:+.4g}j"


def local_faults(fleet: Fleet) -> list[str]:
    """Find the kinds in ``fleet`` whose ``u = R y`` does not stabilise the true plant."""
    faults = []
    for kind, loop in zip(fleet.kinds, fleet.loops, strict=True):
        poles = np.linalg.eigvals(loop.whole.a)
        if not fleet.classic and not _decay(poles):
            faults.append(
                f"The controller of {labels(kind)} does not stabilise the plant: the local loop "
                f"has a pole at {number(poles[poles.real.argmax()])}. {_local_mend(kind[0])}"
            )
    return faults


def _decay(poles: Array) -> bool:
    return bool((poles.real < -_LEAST_LOCAL_DECAY).all())


def _local_mend(agent: Agent) -> str:
    assert agent.controller is not None
    true, controller = realise(agent.simulated_plant), realise(agent.controller)
    if _decay(local_poles(true, controller)):
        return "It would without the input_delay. Give a 'controller' with less gain."
    if _decay(local_poles(realise(agent.plant), controller)):
        return "It does stabilise the model. Bring 'plant' nearer to what is simulated."
    if _decay(local_poles(true, controller._replace(c=-controller.c, d=-controller.d))):
        return "R is in positive feedback, and −R would stabilise it: flip the sign of 'num'."
    return "Change it, or leave it out to get one that does."


def stability_of(network: Network) -> Stability:
    """Test a ``network`` whose local loops are stable, with the delays that it has."""
    if not network.delay:
        return _tested(network)
    prompt = _tested(network.without_delays())._replace(network=network)
    if not prompt.fault and not prompt.oscillates and network.small_gain:
        return prompt
    late = _tested(network)
    if not late.fault:
        return late._replace(exact=late.exact and network.resolves_delays)
    return prompt if prompt.fault else late._replace(delayed=True)


def _tested(network: Network) -> Stability:
    """Test the modes, or else the whole loop, or else each kind as if all agents were of it."""
    modes = network.modes()
    if not modes.exact and (whole := network.whole()) is not None:
        return Stability(network, *_whole_fault(network, whole), by_modes=False)
    fault, marginal_poles = _mode_fault(network, modes)
    marginal_poles = np.tile(marginal_poles, network.fleet.channels // modes.systems[0].channels)
    exact = modes.exact or (not fault and network.small_gain)
    return Stability(network, fault, marginal_poles, by_modes=True, exact=exact)


def _mode_fault(network: Network, modes: Modes) -> tuple[str, Array]:
    """Each ``(I − μG)⁻¹`` has to be stable, but agreement may have poles on the imaginary axis."""
    fleet, marginal_poles = network.fleet, np.zeros(0)
    for system in modes.systems:
        growth = modal_poles(system, modes.values).real.max(axis=1, initial=-np.inf)
        unstable = growth > -LEAST_MODE_DECAY
        if unstable.any():
            return _unstable_mode(fleet, modes.values[unstable], growth.max()), marginal_poles
        if network.graph.free:
            poles = snapped(modal_poles(system, np.array([modes.agreement]))[0])
            if (poles.real > AXIS).any():
                return _runaway(fleet, poles[poles.real.argmax()]), marginal_poles
            marginal_poles = poles[poles.real > -AXIS]
    return "", marginal_poles


def _runaway(fleet: Fleet, pole: complex) -> str:
    mend = "Stabilise the plants, or use 2dof."
    if not fleet.classic:
        redesign = command(fleet.scenario, "design")
        mend = f"Give the network filter T(0) = 1 and less gain, or run {redesign}."
    return f"The agents run away together: eigenvalue 1 gives a pole at {number(pole)}. {mend}"


def _unstable_mode(fleet: Fleet, modes: Array, growth: float) -> str:
    values = listed((number(-mode if fleet.classic else mode) for mode in modes), most=4)
    if fleet.classic:
        matrix, mend = "the Laplacian", "Change the gain or the filter F, or use 2dof."
    else:
        matrix = "D⁻¹A"
        mend = f"Damp the network filter more, or run {command(fleet.scenario, 'design')}."
    return (
        f"The network is not stable at eigenvalue {values} of {matrix}: "
        f"a pole has real part {growth:.3g}. {mend}"
    )


def disagreement(outputs: Array, agents: int) -> Array:
    """Return ``((I − 11ᵀ/N) ⊗ I) C``, which maps the state to each output's distance from the mean.

    Args:
        outputs: C of a fleet's closed loop, whose rows come agent by agent.
        agents: N, how many agents it has.
    """
    by_agent = outputs.reshape(agents, len(outputs) // agents, -1)
    return (by_agent - by_agent.mean(axis=0)).reshape(outputs.shape)


def _whole_fault(network: Network, whole: Linear) -> tuple[str, Array]:
    """Unlike agents agree if no pole grows, and the marginal motions cause no disagreement."""
    graph, poles = network.graph, snapped(eigenvalues(whole.a))
    marginal_poles = poles[poles.real > -AXIS]
    mend = "Give each agent a model nearer its plant, a slower filter, or the 2dof protocol."
    if (marginal_poles.real > AXIS).any():
        pole = number(marginal_poles[marginal_poles.real.argmax()])
        return f"The closed loop of these unlike agents has the eigenvalue {pole}. {mend}", poles
    if len(marginal_poles) and len(graph.roots) == 1 and not network.fleet.error.is_trial:
        _, basis, count = marginal_poles_first(whole.a)
        shown = np.abs(disagreement(whole.c, graph.size) @ basis[:, :count]).max(initial=0)
        if shown > 1e-6 * np.abs(whole.c).max():
            pole = number(marginal_poles[0])
            return f"These unlike agents keep apart for ever, on eigenvalue {pole}. {mend}", poles
    return "", marginal_poles
