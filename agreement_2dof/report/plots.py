"""The plots of a run. They use no pyplot, so they need no screen and touch no global state."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, FigureBase
from matplotlib.patches import Circle

from ..arguments import wrong_type
from ..arrays import Array
from ..errors import InputError
from ..recording.changes import goal_and_shape_changes
from ..recording.outputs import PathLike
from ..recording.trace import Trace, settings_over_time
from ..scenario.model import Scenario
from ..theory.analysis.check import figures
from ..theory.analysis.figures.prediction import predicted_disagreement
from ..theory.analysis.systems.loops import Fleet
from ..theory.analysis.systems.network import Network
from ..theory.analysis.systems.time_steps import BAND
from ..theory.models.graphs import MAX_AGENTS, Graph
from ..theory.synthesis.defaults import complete
from .background import draw_background
from .goals import draw_orders, goals_of, mark_changes

FORMATS = (".png", ".svg", ".pdf", ".gif")
#: Maximum number of agents in one plot. More lines would merge into a band.
MAX_LINES = 60
#: Maximum number of points on a line, which is more than a plot's width in pixels.
MAX_TIMES = 3000
#: Number of points on the predicted line, which is smooth and slower to compute.
_PREDICTED_TIMES = 600
#: A recording that begins later than this, s, lacks the initial outputs that a prediction needs.
_LATEST_START = 1
#: Maximum number of a signal's axes that get a panel, so that the figure fits on a screen.
MAX_PANELS = 4
#: Number of colours in matplotlib's cycle, C0 to C9.
COLOURS = 10
#: The value that a log scale shows instead of zero: about the rounding error of an output of 1.
_LOG_FLOOR = 1e-16
#: Maximum number of nodes for which a graph's names are still readable.
_MAX_NAMED_NODES = 30
#: Maximum number of nodes for the spring layout, which takes quadratic time. A larger graph is laid
#: out on a circle.
_MAX_SPRING_NODES = 200
#: Maximum number of edges that are drawn. More are slow, and only darken the picture.
_MAX_EDGES = 20_000
_ROBOT_COMMANDS = ("forward speed (m/s)", "turn rate (rad/s)", "sideways speed (m/s)")


class _Figure(Figure):
    """A Figure that a notebook can display. It shows a plain one only after pyplot was used."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure of ``width`` by ``height`` inches."""
    return _Figure(figsize=(width, height), dpi=110, constrained_layout=True)


def thinned(length: int, max_count: int) -> Array:
    """Return up to ``max_count`` evenly spaced indices below ``length``, including both ends."""
    return np.unique(np.linspace(0, length - 1, min(length, max_count)).round().astype(int))


def colour_of(agent: int) -> str:
    """Return the colour of the agent with this index."""
    return f"C{agent % COLOURS}"


def label_axes(axes: Axes, vertical: str, horizontal: str = "time (s)") -> None:
    """Add a grid and axis labels."""
    axes.set(xlabel=horizontal, ylabel=vertical)
    axes.grid(alpha=0.3)


def draw_signals(axes: Axes, trace: Trace, values: Array, label: str, style: str = "-") -> None:
    """Draw one line for each agent against time.

    Args:
        axes: The panel to draw in.
        trace: Gives the times and the agents' names.
        values: What to draw, as ``(times, agents)``.
        label: The label of the vertical axis.
        style: A matplotlib line style. Only solid lines enter the legend.
    """
    rows = thinned(len(trace.t), MAX_TIMES)
    for agent in thinned(len(trace.names), MAX_LINES):
        name = escape_text(trace.names[agent]) if style == "-" else None
        axes.plot(
            trace.t[rows],
            values[rows, agent],
            style,
            color=colour_of(agent),
            lw=1.2,
            label=name,
        )
    if len(trace.names) > MAX_LINES:
        axes.set_title(f"{MAX_LINES} of {len(trace.names):,} agents", fontsize="small")
    label_axes(axes, label)


def add_legend(axes: Axes, trace: Trace) -> None:
    """Add a legend of the agents' names, if each agent has its own colour."""
    if len(trace.names) <= COLOURS:
        axes.legend(fontsize="small", ncol=1 + len(trace.names) // 6, loc="best")


def escape_text(text: str) -> str:
    """Escape a user's text so that matplotlib does not read it as a formula."""
    return text.replace("$", r"\$")


def draw_disagreement(axes: Axes, traces: Sequence[Trace], labels: Sequence[str]) -> None:
    """Plot each run's disagreement on a log scale, with the prediction as a dashed line.

    A dotted line marks each change. The prediction ends at the first goal or new shape.

    Args:
        axes: The panel to draw in.
        traces: The runs. A run has a prediction only if its scenario is small enough to analyse.
        labels: The legend's entry for each run.
    """
    lowest = np.inf
    highest = 0.0
    for number, (trace, label) in enumerate(zip(traces, labels, strict=True)):
        rows = thinned(len(trace.t), MAX_TIMES)
        colour = "k" if len(traces) == 1 else f"C{number}"
        measured = np.maximum(trace.disagreement[rows], _LOG_FLOOR)
        axes.semilogy(trace.t[rows], measured, color=colour, label=escape_text(label))
        # Skip the initial zeros of a fleet that starts together, which would stretch the scale.
        nonzero = measured[np.argmax(measured > _LOG_FLOOR) :]
        lowest = min(lowest, nonzero.min())
        highest = max(highest, nonzero.max())
        mark_changes(axes, trace, "0.4" if len(traces) == 1 else colour, named=len(traces) == 1)
        if prediction := _prediction(trace):
            times, values, title = prediction
            colour, title = ("C3", title) if len(traces) == 1 else (colour, None)
            axes.semilogy(
                times, np.maximum(values, _LOG_FLOOR), "--", color=colour, lw=1.2, label=title
            )
    axes.set_ylim(lowest / 3, highest * 3)
    axes.legend(fontsize="small", loc="best")
    label_axes(axes, "disagreement, max − min")


def _prediction(trace: Trace) -> tuple[Array, Array, str | None] | None:
    """Return the times, the predicted disagreement and a label, or None without a prediction."""
    scenario = trace.scenario
    end = min([trace.t[-1], *(change.t for change in goal_and_shape_changes(trace.changes))])
    if (
        scenario is None
        or scenario.map
        or end <= trace.t[0]
        or len(trace.names) > MAX_AGENTS
        or trace.t[0] > _LATEST_START
        or not trace.disagreement[0]
    ):
        return None
    fleet = Fleet(complete(scenario))
    graph = Graph(scenario, scenario.topology)
    times = np.linspace(0, end, _PREDICTED_TIMES)
    ((_, first),) = settings_over_time(trace, trace.t[:1])
    initial = trace.y[0] - np.array(first.offsets or 0.0)
    with np.errstate(all="ignore"):
        exact = predicted_disagreement(Network(fleet, graph), initial, times)
    if exact is not None:
        return times, exact, "linear theory, undisturbed"
    found = figures(scenario)
    if found.agrees and (settles := found.settling_time):
        return times, trace.disagreement[0] * BAND ** (times / settles), "by the settling time"
    return None


def draw_paths(axes: Axes, trace: Trace) -> None:
    """Draw a planar run from above: the paths, the goals, and the bodies at the end."""
    robots = trace.scenario.robots if trace.scenario else ()
    draw_background(axes, trace)
    for agent in thinned(len(trace.names), MAX_LINES):
        path = trace.y[thinned(len(trace.t), MAX_TIMES), agent]
        colour = colour_of(agent)
        axes.plot(
            *path.T,
            color=colour,
            lw=1.2,
            marker="x",
            markevery=[0],
            label=escape_text(trace.names[agent]),
        )
        if robots:
            axes.add_patch(Circle(tuple(path[-1]), robots[agent].radius, color=colour, alpha=0.5))
    draw_orders(axes, trace)
    axes.set_aspect("equal", adjustable="datalim")
    label_axes(axes, "y", "x")


def draw_graph(axes: Axes, scenario: Scenario) -> None:
    """Draw the scenario's initial communication graph."""
    graph = nx.DiGraph() if scenario.topology.directed else nx.Graph()
    graph.add_nodes_from(range(len(scenario.names)))
    graph.add_edges_from(scenario.topology.pairs(scenario.index, scenario.initial))
    size = len(graph)
    positions = (
        nx.spring_layout(graph, seed=1, iterations=200)
        if size <= _MAX_SPRING_NODES
        else nx.circular_layout(graph)
    )
    if size <= _MAX_NAMED_NODES:
        colours = [colour_of(node) for node in graph]
        nx.draw_networkx(
            graph,
            positions,
            ax=axes,
            with_labels=False,
            node_color=colours,
            node_size=160,
            edge_color="0.5",
        )
        for node, name in enumerate(scenario.names):
            axes.annotate(
                name,
                positions[node],
                (0, 9),
                textcoords="offset points",
                ha="center",
                fontsize="small",
            )
    else:
        edges = [(positions[a], positions[b]) for a, b in list(graph.edges)[:_MAX_EDGES]]
        axes.add_collection(LineCollection(edges, colors="0.5", linewidths=0.3))
        axes.plot(*np.array(list(positions.values())).T, ".", markersize=4)
    axes.margins(0.12)
    axes.set_axis_off()


def signal_figure(trace: Trace, *, commands: bool) -> Figure:
    """Return a figure of one run's signals, with a panel for each of the first few axes.

    Args:
        trace: The run to draw.
        commands: Draw ``u`` instead of ``y``. The sideways speed is omitted if it is always zero.
    """
    values = trace.u if commands else trace.y
    robots = commands and trace.yaw is not None
    count = min(2 if robots and not values[:, :, 2:].any() else values.shape[2], MAX_PANELS)
    figure = new_figure(6.4, 1.6 + 1.9 * count)
    for axis in range(count):
        title = (
            _ROBOT_COMMANDS[axis] if robots else f"{'command u' if commands else 'output y'}{axis}"
        )
        draw_signals(figure.add_subplot(count, 1, axis + 1), trace, values[:, :, axis], title)
    add_legend(figure.axes[0], trace)
    return figure


def check_plot_path(path: PathLike) -> None:
    """Raise InputError unless ``path`` ends in one of ``FORMATS``."""
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a plot's name ends in {', '.join(FORMATS)}.")


def save_plot(trace: Trace, path: PathLike) -> None:
    """Write the picture of ``trace`` to ``path``."""
    trace_figure(trace).savefig(path)


def trace_figure(trace: Trace, figure: Figure | None = None) -> Figure:
    """Draw a run's outputs or paths beside its disagreement, in ``figure`` or a new figure."""
    if figure is None:
        figure = new_figure(10, 3.9)
    if not isinstance(figure, FigureBase):
        raise wrong_type("figure", "a matplotlib figure", figure)
    left, right = (figure.add_subplot(1, 2, index) for index in (1, 2))
    if trace.y.shape[2] == 2:
        draw_paths(left, trace)
    else:
        draw_signals(left, trace, trace.y[:, :, 0], "output y0")
    crowded = (trace.scenario and trace.scenario.map) or goals_of(trace)
    if crowded and len(trace.names) <= COLOURS:
        left.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))  # beside the plot
    else:
        add_legend(left, trace)
    draw_disagreement(right, [trace], ["this run"])
    return figure
