"""Compares several runs: gives each a title, and plots how each settles and drifts."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import TIME_TOLERANCE, Array
from ..recording.trace import Trace, settings_over_time
from ..theory.models.graphs import MAX_AGENTS, Graph
from . import plots

#: Maximum characters per line, and lines, of a run's name in the legend. More would cover the plot.
_LEGEND_WIDTH, _LEGEND_LINES = 36, 3


def titles_of(traces: Sequence[Trace]) -> list[str]:
    """Return a title for each trace: its scenario's name, and the settings that set it apart."""
    described = [_description(trace) for trace in traces]
    titles = []
    for own in described:
        same_name = [each for each in described if each and own and each[0] == own[0]]
        distinguishing = [part for part in own[1:] if any(part not in each for each in same_name)]
        titles.append(", ".join(own[:1] + distinguishing) or "recording")
    return titles


def _description(trace: Trace) -> list[str]:
    if not (scenario := trace.scenario):
        return []
    file = Path(scenario.source.name)
    protocol = "2DOF" if scenario.protocol == "2dof" else "classic"
    return [
        file.stem if scenario.files else protocol,
        *([protocol] if scenario.files else []),
        *([f"gain {scenario.gain:g}"] if scenario.protocol == "classic" else []),
        f"{len(scenario.names):,} agents",
        f"{scenario.start} start",
        f"{scenario.rate:g} Hz",
        f"noise {scenario.injection.intensity:g}",
        f"seed {scenario.seed}",
    ]


def drift_of(trace: Trace) -> Array:
    """Return how far the fleet's mean has moved since the first noise or disturbance.

    The mean is weighted as the agreement value is, so that reaching agreement does not move it.
    Without noise or a disturbance, the drift is measured from the start.

    Returns:
        One number for each time, and NaN before the onset. With several axes it is a distance.
    """
    means = np.empty((len(trace.t), trace.y.shape[2]))
    weights = _weights(trace)
    present = trace.present
    for rows, settings in settings_over_time(trace, trace.t):
        values = trace.y[rows] - np.array(settings.offsets or 0.0)
        row_weights = (present[rows] * weights)[:, :, None] * np.isfinite(values)
        with np.errstate(all="ignore"):
            means[rows] = (row_weights * np.where(row_weights > 0, values, 0)).sum(
                axis=1
            ) / row_weights.sum(axis=1)
    first = int(np.argmax(trace.t > _onset(trace) - TIME_TOLERANCE))
    moved = means - means[first]
    moved[:first] = np.nan
    return moved[:, 0] if moved.shape[1] == 1 else np.linalg.norm(moved, axis=1)


def _weights(trace: Trace) -> Array:
    """Return each agent's weight in the agreement value, or equal weights if it has none.

    The weights are γ, or ``γ / (k |N|)`` for classic consensus.
    """
    scenario = trace.scenario
    equal = np.ones(len(trace.names))
    if not scenario or len(equal) > MAX_AGENTS:
        return equal
    graph = Graph(scenario, scenario.topology)
    if not (len(graph.roots) == graph.free == 1 and graph.size == len(equal)):
        return equal
    weights = np.maximum(graph.weights, 0)
    if scenario.protocol == "classic":
        return weights / graph.degree / [scenario.gain_of(agent) for agent in scenario.agents]
    return weights


def _onset(trace: Trace) -> float:
    """Return the time of the first noise or disturbance in the run, or else 0."""
    given = [(0.0, trace.scenario.injection)] if trace.scenario else []
    given += [(change.t, change.noise) for change in trace.changes if change.noise]
    times = [max(since, each.at) for since, each in given if each.intensity]
    times += [
        max(since, disturbance.signal.at)
        for since, each in given
        for disturbance in each.disturbances
    ]
    return min((time for time in times if time < trace.t[-1]), default=0.0)


def draw_drift(axes: Axes, traces: Sequence[Trace], labels: Sequence[str]) -> None:
    """Plot the drift of each trace against time."""
    for number, (trace, label) in enumerate(zip(traces, labels, strict=True)):
        rows = plots.thinned(len(trace.t), plots.MAX_TIMES)
        drift = drift_of(trace)[rows]
        axes.plot(
            trace.t[rows], drift, color=plots.colour_of(number), label=plots.escape_text(label)
        )
    axes.legend(fontsize="small", loc="best")
    plots.label_axes(axes, "drift of the fleet's mean")


def comparison_figure(runs: Sequence[tuple[str, Trace]]) -> Figure:
    """Return a figure of the disagreement and the drift of each (title, trace) in ``runs``."""
    figure = plots.new_figure(10, 3.9)
    left, right = figure.subplots(1, 2, sharex=True)
    labels = [
        textwrap.fill(f"{number}. {title}", _LEGEND_WIDTH, max_lines=_LEGEND_LINES, placeholder="…")
        for number, (title, _) in enumerate(runs, 1)
    ]
    traces = [trace for _, trace in runs]
    plots.draw_disagreement(left, traces, labels)
    draw_drift(right, traces, labels)
    return figure
