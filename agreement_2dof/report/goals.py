"""Draws goals, slots and the times of changes, for the plots and the animation."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.path import Path

from ..arrays import Array, Vector
from ..recording.changes import Change, goal_and_shape_changes, without_repeats
from ..recording.trace import Trace, settings_over_time

GOAL_COLOUR = "#111111"
#: Maximum number of goals or changes that are labelled in a picture. More labels would overlap.
_MAX_LABELS = 12
#: Length of a goal's heading arrow, in typographic points.
_ARROW_LENGTH = 22
#: The path of a unit arrow along the x axis. Its head is a quarter of its length.
_ARROW = np.array([0, 1, 0.75 + 0.15j, 1, 0.75 - 0.15j])
#: The label on a time axis for each field of a change.
_FIELD_LABELS = {"goal": "goal", "offsets": "shape", "topology": "graph", "noise": "noise"}


def goals_of(trace: Trace) -> list[Vector]:
    """Return each goal that the fleet of ``trace`` was given, in order."""
    return [change.goal for change in goal_and_shape_changes(trace.changes) if change.goal]


def slots_of(settings: Change, positions: Array, present: Array) -> Array:
    """Return each agent's slot as ``(agents, 2)``, with NaN for those that are absent.

    Args:
        settings: The settings in force, which must include offsets.
        positions: The agents' positions. Without a goal, the slots are centred on them.
        present: Whether each agent is in the fleet.
    """
    offsets = np.array(settings.offsets)
    known = present & np.isfinite(positions).all(axis=1)
    slots = np.full_like(offsets, np.nan)
    if settings.goal and present.any():
        slots[present] = offsets[present] - offsets[present].mean(axis=0) + settings.goal[:2]
    elif known.any():
        slots[present] = offsets[present] + (positions - offsets)[known].mean(axis=0)
    return slots


def draw_goal(axes: Axes, goal: Vector, label: str | None = None) -> list[Artist]:
    """Draw a goal as a star, with an arrow if it has a heading, and return the artists.

    A ``label`` adds the goal to the legend.
    """
    artists: list[Artist] = [*axes.plot(*goal[:2], "*", color=GOAL_COLOUR, ms=9, label=label)]
    if len(goal) > 2:
        tips = _ARROW * complex(math.cos(goal[2]), math.sin(goal[2]))
        arrow = Path(np.column_stack([tips.real, tips.imag]))
        # A marker is scaled by its widest coordinate, which depends on the heading.
        size = 2 * _ARROW_LENGTH * np.abs(arrow.vertices).max()
        artists += axes.plot(*goal[:2], marker=arrow, ms=size, color=GOAL_COLOUR, mfc="none")
    return artists


def draw_orders(axes: Axes, trace: Trace) -> None:
    """Draw a planar run's goals, and its final slots if it was given a goal or a new shape."""
    goals = goals_of(trace)
    for number, goal in enumerate(goals, 1):
        draw_goal(axes, goal, "goal" if number == 1 else None)
        if 1 < len(goals) <= _MAX_LABELS:
            axes.annotate(
                str(number), (goal[0], goal[1]), (-9, 5), textcoords="offset points", size="small"
            )
    ((_, last),) = settings_over_time(trace, trace.t[-1:])
    if last.offsets and goal_and_shape_changes(trace.changes):
        slots = slots_of(last, trace.y[-1], trace.present[-1])
        axes.plot(*slots.T, "+", color=GOAL_COLOUR, ms=5, mew=0.8, label="slot")


def mark_changes(axes: Axes, trace: Trace, colour: str, *, named: bool) -> None:
    """Draw a vertical line in a plot against time at each change after the start.

    Args:
        named: Label each line with what changed, unless there are too many lines.
    """
    labels: dict[float, dict[str, None]] = {}
    for change in without_repeats(trace.changes):
        if trace.t[0] < change.t <= trace.t[-1]:
            words = [
                word for part, word in _FIELD_LABELS.items() if getattr(change, part) is not None
            ]
            # A goal rotates the offsets, which does not count as a new shape.
            turned = change.goal is not None and "shape" in words
            kept = [word for word in words if not (turned and word == "shape")]
            labels.setdefault(change.t, {}).update(dict.fromkeys(kept))
    transform = axes.get_xaxis_transform()
    if labels:
        axes.vlines(list(labels), 0, 1, colour, ":", transform=transform, linewidth=0.8)
    for t, names in labels.items() if named and len(labels) <= _MAX_LABELS else ():
        text = ", ".join(names)
        axes.text(
            t,
            0.02,
            text,
            transform=transform,
            rotation=90,
            ha="right",
            size="x-small",
            color=colour,
        )
