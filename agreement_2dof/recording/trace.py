"""The Trace: the signals and events of one run, offline or on ROS."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import TIME_TOLERANCE, Array, frozen
from ..scenario.model import Scenario
from .changes import Change, goal_and_shape_changes, intervals
from .contacts import Clearance, Contact, measure_clearance
from .ground_truth import TRUE_POSE_COLUMNS
from .leaders import errors_from_leaders

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A run has settled within this fraction of its initial disagreement: the usual 2% criterion.
_SETTLING_BAND = 0.02
#: An error below this fraction of the outputs' magnitude is rounding. A recording has 12 digits.
_ROUNDING = 1e-10
#: Multiplying (x, y) by this vector gives the complex number x + iy.
_TO_COMPLEX = np.array([1, 1j])


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """One run, from ``simulate`` or ``read_trace``.

    Attributes:
        names: The agents' ROS names, in the order of the arrays' agent axis.
        t: Seconds since the start, as ``(times,)``.
        y: The outputs, as ``(times, agents, axes)``. A robot's output is its x and y, m.
        u: The commands, in the same shape. A robot has three: forward speed in m/s, turn rate in
            rad/s and sideways speed in m/s. The last axis is empty if a recording has no commands.
        yaw: The robots' headings, rad, as ``(times, agents)``. None for plants.
        offsets: Each agent's offset in the last formation, as ``(agents, axes)``. None if not
            recorded.
        events: What happened, as (time in s, text) pairs. The text is for people, and may change.
        scenario: The scenario that was run. None if a recording came without it.
        diverged: Whether an output blew up, which stopped the run early.
        clearance: Internal. The gaps that ``simulate`` measured on every tick, including ticks that
            ``t`` omits. Use ``least_gap`` and ``contacts``, which measure ``y`` if this is None.
        stopped: For each robot that stopped on a fault, kept the fleet from starting or ended
            blocked, the reason, keyed by name. Only ``simulate`` fills this in. A recording has the
            same information in ``events``.
        changes: Each goal, formation, graph and noise setting that the fleet was given, in order of
            time. A change has the time ``t`` and the fields ``goal``, ``offsets``, ``topology`` and
            ``noise``, which are None where nothing changed. Older recordings have no changes.
        true_poses: The robots' true x and y, m, and yaw, rad, as ``(times, agents, 3)``. Only a run
            in Gazebo has them. ``y`` and ``yaw`` are then what the robots believed, and
            ``least_gap`` and ``contacts`` are measured from the true poses.
    """

    names: tuple[str, ...]
    t: Array
    y: Array
    u: Array
    yaw: Array | None = None
    offsets: Array | None = None
    events: list[tuple[float, str]] = field(default_factory=list)
    scenario: Scenario | None = None
    diverged: bool = False
    clearance: Clearance | None = None
    stopped: dict[str, str] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)
    true_poses: Array | None = None

    def __repr__(self) -> str:
        times, agents, axes = self.y.shape
        facts = [
            f"{agents:,} agents",
            f"{axes} {'axis' if axes == 1 else 'axes'}",
            f"{times:,} times",
        ]
        if times:
            first, last = self.disagreement[[0, -1]]
            facts[-1] += f" to {self.t[-1]:g} s"
            facts.append(f"disagreement {first:.3g} to {last:.3g}")
        if self.diverged:
            facts.append("diverged")
        return f"<Trace: {', '.join(facts)}>"

    def table(self) -> dict[str, Array]:
        """Return a recording's columns, keyed by heading, as ``pandas.DataFrame`` takes them.

        >>> from agreement_2dof import simulate
        >>> list(simulate("leader").table())[:3]
        ['t', 'chief.y0', 'a1.y0']
        """
        columns = {"t": self.t}
        for letter, values in (("y", self.y), ("u", self.u)):
            for agent, axis in np.ndindex(*values.shape[1:]):
                columns[f"{self.names[agent]}.{letter}{axis}"] = values[:, agent, axis]
        if self.yaw is not None:
            columns |= {
                f"{name}.yaw": yaw for name, yaw in zip(self.names, self.yaw.T, strict=True)
            }
        if self.true_poses is not None:
            for agent, part in np.ndindex(*self.true_poses.shape[1:]):
                heading = f"{self.names[agent]}.{TRUE_POSE_COLUMNS[part]}"
                columns[heading] = self.true_poses[:, agent, part]
        return {heading: column.copy() for heading, column in columns.items()}

    def plot(self, figure: Figure | None = None) -> Figure:
        """Draw the outputs, or the paths of a planar fleet, beside the disagreement.

        Args:
            figure: An empty matplotlib figure to draw in. Give ``pyplot.figure()`` for a window.

        Returns:
            The figure. A notebook shows it as a cell's value, and its ``savefig`` writes it.

        Raises:
            InputError: ``figure`` is not a matplotlib figure.
        """
        from ..report.plots import trace_figure

        return trace_figure(self, figure)

    @property
    def present(self) -> Array:
        """Whether each agent is in the fleet, as ``(times, agents)``.

        This is read from ``changes``, and from the scenario's events before the first change that
        has a graph.
        """
        present = np.ones(self.y.shape[:2], dtype=bool)
        for rows, settings in settings_over_time(self, self.t):
            if settings.topology and settings.topology.absent:
                present[rows] = ~np.isin(self.names, settings.topology.absent)
        return present

    @property
    def disagreement(self) -> Array:
        """The spread of ``y − offset`` over the agents that are present, at each time.

        Each time uses the offsets that were in force then. While the fleet has a goal, the offsets
        are first rotated to fit the robots best, so that a formation which rotates rigidly has no
        disagreement.
        """
        result = np.zeros(len(self.t))
        present = self.present
        for rows, settings in settings_over_time(self, self.t):
            y = self.y[rows]
            offsets = np.array(settings.offsets or 0.0)
            if settings.goal and settings.offsets:
                offsets = rotated_to_fit(offsets, y, present[rows])
            result[rows] = spread(y - offsets, present[rows])
        return result

    @property
    def least_gap(self) -> float | None:
        """The smallest distance from a robot's body to another body, a wall or an obstacle, m.

        It is negative if they overlapped, and None if there is nothing to run into.
        """
        return self._clearance.least_gap

    @property
    def contacts(self) -> list[Contact]:
        """Each pair of robots, or robot and wall or obstacle, that overlapped, the earliest first.

        The list is empty for plants, and if there is no scenario to give the radii.
        """
        return list(self._clearance.contacts)

    @cached_property
    def _clearance(self) -> Clearance:
        if self.true_poses is not None:
            return measure_clearance(self.scenario, self.t, self.true_poses[:, :, :2], solid=True)
        return self.clearance or measure_clearance(self.scenario, self.t, self.y)

    @property
    def settling_time(self) -> float | None:
        """The last time at which the disagreement exceeds 2% of its initial value, s.

        It is None if the run diverged or had not settled by its end.

        With a goal, the fleet must also have reached the goal's position and orientation. After a
        goal or a new shape, the 2% is of the largest error at the start or just after such an
        order.

        A leader's constant value counts as an output. Several leaders need not agree, so the error
        is then each agent's distance from its equilibrium between them. For a fleet that starts
        together and is driven apart, the 2% is of the largest error of the run.
        """
        error = self._error()
        order_times = [each.t - TIME_TOLERANCE for each in goal_and_shape_changes(self.changes)]
        steps = [0, *(row for row in np.searchsorted(self.t, order_times) if row < len(self.t))]
        size = error[steps].max()
        largest = error.max()
        rounding = _ROUNDING * np.abs(self.y).max(where=np.isfinite(self.y), initial=0)
        if size <= rounding or (size <= _SETTLING_BAND * largest and self._is_driven()):
            size = largest
        outside = np.flatnonzero(error > max(_SETTLING_BAND * size, rounding))
        if self.diverged or (len(outside) and outside[-1] == len(self.t) - 1):
            return None
        return float(self.t[outside[-1]]) if len(outside) else 0.0

    def _error(self) -> Array:
        """Return the fleet's error from its formation, goal or leaders, at each time."""
        error = np.zeros(len(self.t))
        present = self.present
        for rows, settings in settings_over_time(self, self.t):
            y = self.y[rows]
            offsets = np.array(settings.offsets or 0.0)
            leader_errors = None
            if self.scenario and settings.topology:
                leader_errors = errors_from_leaders(self.scenario, settings.topology, y, offsets)
            if leader_errors is None:
                error[rows] = spread(y - offsets, present[rows])
            else:  # Add an agent with zero error, which represents the equilibrium itself.
                counted = np.pad(present[rows], ((0, 0), (0, 1)), constant_values=True)
                error[rows] = spread(np.pad(leader_errors, ((0, 0), (0, 1), (0, 0))), counted)
            if settings.goal:
                centroid = _centred(y @ _TO_COMPLEX, present[rows])[0]
                error[rows] = np.fmax(error[rows], np.abs(centroid - complex(*settings.goal[:2])))
        return error

    def _is_driven(self) -> bool:
        """Return whether a disturbance, a leader or a joining agent can drive the fleet apart."""
        injections = [change.noise for change in self.changes if change.noise]
        if scenario := self.scenario:
            if scenario.topology.absent or any(agent.leader for agent in scenario.agents):
                return True
            injections.append(scenario.injection)
        return any(each.disturbances for each in injections)


def settings_over_time(trace: Trace, t: Array) -> Iterator[tuple[Array, Change]]:
    """Split the times into the intervals between changes, and yield the settings in force in each.

    Fields that no change sets come from the scenario's events and the trace's ``offsets``.

    Args:
        t: Some of the trace's times, s.

    Yields:
        An interval's indices into ``t``, and a Change with every field that is known.
    """
    changes = trace.changes
    scenario = trace.scenario
    if scenario:
        recorded = next((change.t for change in changes if change.topology), np.inf)
        early = takewhile(lambda each: each[0] < recorded, scenario.topologies())
        scheduled = [Change(since, topology=each) for since, each in early]
        changes = sorted(scheduled + changes, key=lambda change: change.t)
    fixed_offsets = None if trace.offsets is None else frozen(trace.offsets)
    for rows, settings in intervals(changes, t):
        topology = settings.topology or (scenario.topology if scenario else None)
        yield rows, replace(settings, offsets=settings.offsets or fixed_offsets, topology=topology)


def _centred(points: Array, present: Array) -> tuple[Array, Array]:
    """Return the mean of the present, finite points, and each point relative to that mean.

    Points are complex numbers. A point that is absent or not finite becomes 0.
    """
    counted = present & np.isfinite(points)
    with np.errstate(invalid="ignore"):
        mean = np.where(counted, points, 0).sum(axis=-1) / counted.sum(axis=-1)
    return mean, np.where(counted, points - mean[..., None], 0)


def rotated_to_fit(offsets: Array, y: Array, present: Array) -> Array:
    """Return the ``offsets`` for each row of ``y``, rotated to best fit the agents present."""
    slots = offsets @ _TO_COMPLEX
    # The centred positions sum to zero, so the slots need not be centred too.
    fit = _centred(y @ _TO_COMPLEX, present)[1] @ slots.conj()
    turned = np.exp(1j * np.angle(fit))[:, None] * slots
    return np.stack([turned.real, turned.imag], axis=-1)


def spread(values: Array, present: Array) -> Array:
    """Return max − min over the agents, on the axis where it is largest, or 0 if none counts.

    Args:
        values: The values, as ``(…, agents, axes)``. Non-finite values are ignored.
        present: Which agents count, as ``(…, agents)``.
    """
    counted = present[..., None] & np.isfinite(values)
    highest = values.max(axis=-2, where=counted, initial=-np.inf)
    lowest = values.min(axis=-2, where=counted, initial=np.inf)
    return np.maximum((highest - lowest).max(axis=-1), 0.0)
