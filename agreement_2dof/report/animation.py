"""Draws a run as an animated GIF. The background is drawn once, and moving parts in each frame."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from ..arrays import Array, Vector
from ..protocol.topology import Topology
from ..recording.changes import Change, goal_and_shape_changes
from ..recording.outputs import PathLike
from ..recording.trace import Trace, settings_over_time
from . import background, plots
from .gif import write_gif
from .goals import draw_goal, goals_of, mark_changes, slots_of

#: Maximum number of frames: about ten seconds of animation, however long the run.
_MAX_FRAMES = 120
#: Maximum number of frames for a fleet with more than ``plots.MAX_LINES`` agents, whose frames
#: differ almost everywhere.
_MAX_FRAMES_LARGE_FLEET = 50
#: Maximum numbers of bodies and links in a frame. More are slow, and only darken the picture.
_MAX_BODIES, _MAX_LINKS = 1000, 2000
#: Maximum number of points on an agent's trail, which is more than the picture's width in pixels.
_TRAIL_POINTS = 1500
#: The figure's width and the bounds on its height, inches. The height follows the view's shape.
_WIDTH, _MIN_HEIGHT, _MAX_HEIGHT = 7.2, 2.6, 6.0
#: Height taken by the clock, the labels and the legend, inches.
_MARGINS = 1.1
#: Empty border around the scene, as a fraction of the scene's longer side.
_BORDER = 0.05
#: Minimum radius with which a body is drawn, as a fraction of the scene's longer side.
_MIN_RADIUS = 0.006
#: Outputs of this magnitude or more are not drawn, since the axis limits would overflow.
_LARGEST_DRAWN = 1e100


def save_animation(trace: Trace, path: PathLike) -> None:
    """Write ``trace`` as a GIF: a planar fleet from above, or else the outputs against time."""
    trace = replace(trace, y=np.where(np.abs(trace.y) < _LARGEST_DRAWN, trace.y, np.nan))
    large_fleet = len(trace.names) > plots.MAX_LINES
    rows = plots.thinned(len(trace.t), _MAX_FRAMES_LARGE_FLEET if large_fleet else _MAX_FRAMES)
    scene = _TopDownScene(trace, rows) if trace.y.shape[2] == 2 else _TimeSeriesScene(trace)
    colours = [*map(plots.colour_of, range(plots.COLOURS)), *background.MAP_COLOURS]
    write_gif(_frames(scene, trace, rows), [*colours, background.OBSTACLE_COLOUR], path)


def _frames(scene: _TopDownScene | _TimeSeriesScene, trace: Trace, rows: Array) -> Iterator[Array]:
    figure = scene.figure
    canvas = FigureCanvasAgg(scene.figure)
    clock = figure.axes[0].set_title("t", loc="left", family="monospace", size="medium")
    clock.set_alpha(0)  # the layout leaves room for the clock, but the background omits it
    _add_legend(figure, trace)
    canvas.draw()
    clock.set_alpha(1)
    snapshot = canvas.copy_from_bbox(figure.bbox)
    drawn = 0
    trail_rows = np.union1d(plots.thinned(len(trace.t), _TRAIL_POINTS), rows)
    decimals = 1 if trace.t[-1] >= 10 else 2
    width = len(f"{trace.t[-1]:.{decimals}f}")
    for row in rows:
        canvas.restore_region(snapshot)
        for trail in scene.trails(trail_rows[(trail_rows >= drawn) & (trail_rows <= row)]):
            figure.draw_artist(trail)
        snapshot = canvas.copy_from_bbox(figure.bbox)
        drawn = row
        ending = ", diverged" if trace.diverged and row == rows[-1] else ""
        clock.set_text(f"t = {trace.t[row]:{width}.{decimals}f} s{ending}")
        for artist in (*scene.moving(row), clock):
            figure.draw_artist(artist)
        yield np.asarray(canvas.buffer_rgba())


def _add_legend(figure: Figure, trace: Trace) -> None:
    if len(trace.names) <= plots.COLOURS:
        dots = [
            Line2D([], [], color=plots.colour_of(index), marker="o", ms=5, ls="")
            for index in range(len(trace.names))
        ]
        figure.axes[0].legend(
            dots,
            map(plots.escape_text, trace.names),
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncol=len(dots) if len(dots) <= 6 else 5,
            fontsize="x-small",
            frameon=False,
            borderaxespad=0,
            handletextpad=0,
            columnspacing=0.6,
        )


def _lines(axes: Axes, colours: list[str], width: float) -> LineCollection:
    """Return an empty collection of lines that is left out of the background."""
    lines = LineCollection([], colors=colours, linewidths=width, animated=True)
    axes.add_collection(lines, autolim=False)
    return lines


class _TimeSeriesScene:
    """An animation of the outputs against time, with a panel for each of the first few axes."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._agents = plots.thinned(len(trace.names), plots.MAX_LINES)
        count = min(trace.y.shape[2], plots.MAX_PANELS)
        self.figure = plots.new_figure(_WIDTH, 2 + 1.4 * count)
        self._lines = []
        for axis in range(count):
            axes = self.figure.add_subplot(count, 1, axis + 1)
            values = trace.y[:, self._agents, axis]
            if len(known := values[np.isfinite(values)]):
                axes.update_datalim([(trace.t[0], known.min()), (trace.t[-1], known.max())])
                axes.autoscale()
            plots.label_axes(axes, f"output y{axis}")
            mark_changes(axes, trace, "0.4", named=axis == 0)
            self._lines.append(_lines(axes, [*map(plots.colour_of, self._agents)], 1.2))

    def trails(self, rows: Array) -> list[LineCollection]:
        """Return the lines through ``rows``."""
        t, y = self._trace.t[rows], self._trace.y[rows]
        for axis, lines in enumerate(self._lines):
            lines.set_segments([np.column_stack([t, y[:, index, axis]]) for index in self._agents])
        return self._lines

    def moving(self, _row: int) -> list[Artist]:
        """Return no artists, since this animation only extends its lines."""
        return []


class _TopDownScene:
    """A top-down animation of the map, bodies, links, trails, goal and slots."""

    def __init__(self, trace: Trace, rows: Array) -> None:
        self._trace = trace
        self._present = trace.present
        self._settings: dict[int, Change] = {
            rows[index]: settings
            for each, settings in settings_over_time(trace, trace.t[rows])
            for index in each
        }
        self._steered = bool(goal_and_shape_changes(trace.changes))
        self._agents = agents = plots.thinned(len(trace.names), _MAX_BODIES)
        self._trailed = plots.thinned(len(trace.names), plots.MAX_LINES)
        self._pairs: tuple[Topology | None, Array] = None, np.zeros((0, 2), int)
        self.figure = plots.new_figure(_WIDTH, _MAX_HEIGHT)
        self._axes = axes = self.figure.add_subplot()
        self._moving_obstacles = (
            background.draw_static_background(axes, trace.scenario) if trace.scenario else []
        )
        robots = trace.scenario.robots if trace.scenario else ()
        radii = np.array([robots[index].radius if robots else 0.0 for index in agents])
        self._radii = np.maximum(radii, _MIN_RADIUS * self._fit_view(rows, radii.max()))
        plots.label_axes(axes, *(("y (m)", "x (m)") if trace.yaw is not None else ("y", "x")))
        self._colours = to_rgba_array([*map(plots.colour_of, agents)])
        self._trails = _lines(axes, [*map(plots.colour_of, self._trailed)], 0.7)
        # A large fleet's links are drawn faint, or they would hide it.
        large_fleet = len(self._trailed) < len(trace.names)
        self._links = _lines(axes, ["0.8"], 0.3) if large_fleet else _lines(axes, ["0.6"], 0.8)
        self._heading_lines = _lines(axes, ["w"], 1.1)
        self._slots = self._discs()
        self._bodies = self._discs()
        self._slots.set(facecolor="none", edgecolor=self._colours, linewidth=0.8)
        self._bodies.set(linewidth=0)
        self._goals: dict[Vector, list[Artist]] = {}

    def trails(self, rows: Array) -> list[LineCollection]:
        """Return the trails through ``rows``."""
        self._trails.set_segments([self._trace.y[rows, index] for index in self._trailed])
        return [self._trails]

    def moving(self, row: int) -> Iterator[Artist]:
        """Yield the artists that are redrawn for ``row``, from the bottom layer up."""
        trace = self._trace
        settings = self._settings[row]
        present = self._present[row]
        positions = trace.y[row]
        for obstacle, patch in self._moving_obstacles:
            moved = obstacle.velocity * trace.t[row]
            patch.set_transform(Affine2D().translate(moved.real, moved.imag) + self._axes.transData)
            yield patch
        if settings.offsets and self._steered:
            self._slots.set_offsets(slots_of(settings, positions, present)[self._agents])
            yield self._slots
        if settings.topology:
            self._links.set_segments(list(positions[self._linked(settings.topology, positions)]))
            yield self._links
        if settings.goal:
            if settings.goal not in self._goals:
                self._goals[settings.goal] = draw_goal(self._axes, settings.goal)
            yield from self._goals[settings.goal]
        self._colours[:, 3] = np.where(present[self._agents], 1.0, 0.25)
        self._bodies.set(offsets=positions[self._agents], facecolor=self._colours)
        yield self._bodies
        if trace.yaw is not None:
            centres = positions[self._agents]
            yaw = trace.yaw[row, self._agents]
            tips = centres + (self._radii * np.array([np.cos(yaw), np.sin(yaw)])).T
            self._heading_lines.set_segments(list(np.stack([centres, tips], axis=1)))
            yield self._heading_lines

    def _linked(self, topology: Topology, positions: Array) -> Array:
        if topology is not self._pairs[0] or topology.range is not None:
            index_of = {name: index for index, name in enumerate(self._trace.names)}
            pairs = np.array(topology.pairs(index_of, positions), int).reshape(-1, 2)
            self._pairs = topology, pairs[plots.thinned(len(pairs), _MAX_LINKS)]
        return self._pairs[1]

    def _discs(self) -> EllipseCollection:
        diameters = 2 * self._radii
        discs = EllipseCollection(diameters, diameters, 0, units="xy", animated=True)
        discs.set_offset_transform(self._axes.transData)
        self._axes.add_collection(discs, autolim=False)
        return discs

    def _fit_view(self, rows: Array, radius: float) -> float:
        """Fit the figure and its view to everything drawn, and return the scene's longer side."""
        trace = self._trace
        axes = self._axes
        by_goal = {self._settings[row].t: row for row in rows if self._settings[row].goal}
        slots = [
            slots_of(self._settings[row], trace.y[row], self._present[row])
            for row in by_goal.values()
            if self._settings[row].offsets
        ]
        goals = np.reshape([goal[:2] for goal in goals_of(trace)], (-1, 2))
        points = np.vstack([trace.y.reshape(-1, 2), goals, *slots, axes.dataLim.get_points()])
        points = points[np.isfinite(points).all(axis=1)]
        low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, 2))
        size = high - low + 2 * radius
        # A fleet at a single point still needs a view, large enough for floats to resolve even far
        # from the origin.
        longer = max(size.max() or 1.0, 1e-6 * np.abs(high).max())
        size += 2 * _BORDER * longer + (longer - size.max())
        height = np.clip(_MARGINS + _WIDTH * 0.9 * size[1] / size[0], _MIN_HEIGHT, _MAX_HEIGHT)
        self.figure.set_size_inches(_WIDTH, round(height, 1))
        shape = (height - _MARGINS) / (_WIDTH * 0.9)
        half = max(size[0], size[1] / shape) * np.array([1, shape]) / 2
        (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
        axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
        return float(longer)
