"""Goals, slots and the times of changes, as the plots and the animation draw them."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.path import Path

from ..arrays import Array, Vector
from ..recording.changes import Change, redirections, without_repeats
from ..recording.trace import Trace, orders_over

GOAL_COLOUR = "#111111"
#: Goals that are numbered in a picture, and times that are named. More labels would overlap.
_MOST_LABELS = 12
#: Points from a goal to the tip of its arrow.
_ARROW_LENGTH = 22
#: An arrow from the origin along x. Its head has a quarter of its length.
_ARROW = np.array([0, 1, 0.75 + 0.15j, 1, 0.75 - 0.15j])
#: What each part of a change is called on a time axis.
_CALLED = {"goal": "goal", "offsets": "shape", "topology": "graph", "noise": "noise"}


def goals_of(trace: Trace) -> list[Vector]:
    """Return each goal that the fleet of ``trace`` was given, in order."""
    return [change.goal for change in redirections(trace.changes) if change.goal]


def slots_of(orders: Change, places: Array, present: Array) -> Array:
    """Return each agent's slot as ``(agents, 2)``, with NaN for those that are absent.

    Args:
        orders: Those in force, with offsets.
        places: Where the agents stand. With no goal, the slots are centred on them.
        present: Whether each agent is in the fleet.
    """
    offsets, known = np.array(orders.offsets), present & np.isfinite(places).all(axis=1)
    slots = np.full_like(offsets, np.nan)
    if orders.goal and present.any():
        slots[present] = offsets[present] - offsets[present].mean(axis=0) + orders.goal[:2]
    elif known.any():
        slots[present] = offsets[present] + (places - offsets)[known].mean(axis=0)
    return slots


def draw_goal(axes: Axes, goal: Vector, label: str | None = None) -> list[Artist]:
    """Draw ``goal`` in ``axes`` as a star with an arrow for any heading, and return the artists.

    A ``label`` enters the legend.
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
    """Draw each goal of the planar ``trace`` in ``axes``, and its last slots if it was steered."""
    goals = goals_of(trace)
    for number, goal in enumerate(goals, 1):
        draw_goal(axes, goal, "goal" if number == 1 else None)
        if 1 < len(goals) <= _MOST_LABELS:
            axes.annotate(
                str(number), (goal[0], goal[1]), (-9, 5), textcoords="offset points", size="small"
            )
    ((_, last),) = orders_over(trace, trace.t[-1:])
    if last.offsets and redirections(trace.changes):
        slots = slots_of(last, trace.y[-1], trace.present[-1])
        axes.plot(*slots.T, "+", color=GOAL_COLOUR, ms=5, mew=0.8, label="slot")


def mark_changes(axes: Axes, trace: Trace, colour: str, *, named: bool) -> None:
    """Draw a line across a plot over time at each change that came after the start.

    Args:
        axes: The plot.
        trace: The run.
        colour: Of the lines.
        named: Write beside each line what changed, unless there are many.
    """
    called: dict[float, dict[str, None]] = {}
    for change in without_repeats(trace.changes):
        if trace.t[0] < change.t <= trace.t[-1]:
            words = [word for part, word in _CALLED.items() if getattr(change, part) is not None]
            # A goal turns the offsets, which is no new shape.
            turned = change.goal is not None and "shape" in words
            kept = [word for word in words if not (turned and word == "shape")]
            called.setdefault(change.t, {}).update(dict.fromkeys(kept))
    across = axes.get_xaxis_transform()
    if called:
        axes.vlines(list(called), 0, 1, colour, ":", transform=across, linewidth=0.8)
    for t, names in called.items() if named and len(called) <= _MOST_LABELS else ():
        text = ", ".join(names)
        axes.text(
            t, 0.02, text, transform=across, rotation=90, ha="right", size="x-small", color=colour
        )
