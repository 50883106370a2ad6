"""The plots of a run. They use no pyplot, so they need no screen and touch no global state."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ..errors import InputError
from ..runtime.arrays import Array
from ..scenario.model import Scenario
from ..simulation.outputs import PathLike
from ..simulation.trace import Trace
from ..theory.analysis.loops import Fleet
from ..theory.analysis.performance import BAND, settling_time
from ..theory.analysis.prediction import predicted_disagreement
from ..theory.analysis.stability import mode_faults
from ..theory.models.graphs import MOST_AGENTS, Graph
from ..theory.synthesis.defaults import complete

FORMATS = (".png", ".svg", ".pdf")
#: A plot shows at most this many agents, and this many times.
MOST_LINES, _MOST_TIMES = 60, 3000
_ROBOT_COMMANDS = ("forward speed (m/s)", "turn rate (rad/s)", "sideways speed (m/s)")


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure of this size in inches."""
    return Figure(figsize=(width, height), dpi=110, constrained_layout=True)


def thinned(length: int, most: int) -> Array:
    """Return at most ``most`` evenly spread positions, with the first and the last."""
    return np.unique(np.linspace(0, length - 1, min(length, most)).round().astype(int))


def label_axes(axes: Axes, vertical: str, horizontal: str = "time (s)") -> None:
    """Label and grid ``axes``."""
    axes.set(xlabel=horizontal, ylabel=vertical)
    axes.grid(alpha=0.3)


def draw_signals(axes: Axes, trace: Trace, values: Array, label: str, style: str = "-") -> None:
    """Draw one line for each agent, from ``values`` of shape ``(times, agents)``."""
    rows = thinned(len(trace.t), _MOST_TIMES)
    for agent in thinned(len(trace.names), MOST_LINES):
        name = plain(trace.names[agent]) if style == "-" else None
        axes.plot(
            trace.t[rows], values[rows, agent], style, color=f"C{agent % 10}", lw=1.2, label=name
        )
    if len(trace.names) > MOST_LINES:
        axes.set_title(f"{MOST_LINES} of {len(trace.names):,} agents", fontsize="small")
    label_axes(axes, label)


def add_legend(axes: Axes, trace: Trace) -> None:
    """Name the agents, if each has a colour of its own."""
    if len(trace.names) <= 10:
        axes.legend(fontsize="small", ncol=1 + len(trace.names) // 6, loc="best")


def plain(text: str) -> str:
    """Return a user's text so that matplotlib reads no formula in it."""
    return text.replace("$", r"\$")


def draw_disagreement(axes: Axes, traces: Sequence[Trace], labels: Sequence[str]) -> None:
    """Draw each run's disagreement on a log scale, and dashed beside it the prediction."""
    lowest, highest = np.inf, 0.0
    for number, (trace, label) in enumerate(zip(traces, labels, strict=True)):
        rows, colour = thinned(len(trace.t), _MOST_TIMES), "k" if len(traces) == 1 else f"C{number}"
        measured = np.maximum(trace.disagreement[rows], 1e-16)
        axes.semilogy(trace.t[rows], measured, color=colour, label=plain(label))
        lowest, highest = min(lowest, measured.min()), max(highest, measured.max())
        if prediction := _prediction(trace):
            times, values, title = prediction
            colour, title = ("C3", title) if len(traces) == 1 else (colour, None)
            axes.semilogy(times, np.maximum(values, 1e-16), "--", color=colour, lw=1.2, label=title)
    axes.set_ylim(lowest / 3, highest * 3)
    axes.legend(fontsize="small", loc="best")
    label_axes(axes, "disagreement, max − min")


def _prediction(trace: Trace) -> tuple[Array, Array, str | None] | None:
    scenario = trace.scenario
    if scenario is None or len(trace.t) < 2 or len(trace.names) > MOST_AGENTS or trace.t[0] > 1:
        return None
    fleet, graph = Fleet(complete(scenario)), Graph(scenario, scenario.topology)
    times = np.linspace(0, trace.t[-1], 600)
    initial = trace.y[0] if trace.offsets is None else trace.y[0] - trace.offsets
    with np.errstate(all="ignore"):
        exact = predicted_disagreement(fleet, graph, initial, times)
    if exact is not None:
        return times, exact, "linear theory, undisturbed"
    stable = len(graph.roots) == 1 and not mode_faults(fleet, graph)[0]
    if stable and (settles := settling_time(fleet, graph)):
        return times, trace.disagreement[0] * BAND ** (times / settles), "by the settling time"
    return None


def draw_paths(axes: Axes, trace: Trace) -> None:
    """Draw a planar fleet from above: its paths, and its bodies at the end."""
    robots = trace.scenario.robots if trace.scenario else ()
    for agent in thinned(len(trace.names), MOST_LINES):
        path, colour = trace.y[thinned(len(trace.t), _MOST_TIMES), agent], f"C{agent % 10}"
        axes.plot(
            *path.T,
            color=colour,
            lw=1.2,
            marker="x",
            markevery=[0],
            label=plain(trace.names[agent]),
        )
        if robots:
            axes.add_patch(Circle(tuple(path[-1]), robots[agent].radius, color=colour, alpha=0.5))
    axes.set_aspect("equal", adjustable="datalim")
    label_axes(axes, "y", "x")


def draw_graph(axes: Axes, scenario: Scenario) -> None:
    """Draw the graph at the start."""
    graph = nx.DiGraph() if scenario.topology.directed else nx.Graph()
    graph.add_nodes_from(range(len(scenario.names)))
    graph.add_edges_from(scenario.topology.pairs(scenario.index, scenario.initial))
    size = len(graph)
    places = (
        nx.spring_layout(graph, seed=1, iterations=200)
        if size <= 200
        else nx.circular_layout(graph)
    )
    if size <= 30:
        colours = [f"C{node % 10}" for node in graph]
        nx.draw_networkx(
            graph,
            places,
            ax=axes,
            with_labels=False,
            node_color=colours,
            node_size=160,
            edge_color="0.5",
        )
        for node, name in enumerate(scenario.names):
            axes.annotate(
                name,
                places[node],
                (0, 9),
                textcoords="offset points",
                ha="center",
                fontsize="small",
            )
    else:
        edges = [(places[a], places[b]) for a, b in list(graph.edges)[:20_000]]
        axes.add_collection(LineCollection(edges, colors="0.5", linewidths=0.3))
        axes.plot(*np.array(list(places.values())).T, ".", markersize=4)
    axes.margins(0.12)
    axes.set_axis_off()


def signal_figure(trace: Trace, *, commands: bool) -> Figure:
    """Return the outputs or the commands, with a panel for each of the first four axes."""
    values = trace.u if commands else trace.y
    robots = commands and trace.yaw is not None
    count = min(2 if robots and not values[:, :, 2:].any() else values.shape[2], 4)
    figure = new_figure(6.4, 1.6 + 1.9 * count)
    for axis in range(count):
        title = (
            _ROBOT_COMMANDS[axis] if robots else f"{'command u' if commands else 'output y'}{axis}"
        )
        draw_signals(figure.add_subplot(count, 1, axis + 1), trace, values[:, :, axis], title)
    add_legend(figure.axes[0], trace)
    return figure


def check_plot_path(path: PathLike) -> None:
    """Refuse a picture format that cannot be written."""
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a plot's name ends in {', '.join(FORMATS)}.")


def save_plot(trace: Trace, path: PathLike) -> None:
    """Write a picture of a run: its outputs or its paths, and its disagreement."""
    figure = new_figure(10, 3.9)
    left, right = (figure.add_subplot(1, 2, at) for at in (1, 2))
    if trace.y.shape[2] == 2:
        draw_paths(left, trace)
    else:
        draw_signals(left, trace, trace.y[:, :, 0], "output y0")
    add_legend(left, trace)
    draw_disagreement(right, [trace], ["this run"])
    figure.savefig(path)
