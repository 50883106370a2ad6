"""Plots a design's drift against its settling time, compared with what simpler laws achieve."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..errors import InputError
from ..recording.outputs import PathLike
from ..theory.design.result import Design
from ..theory.design.tradeoff import tradeoff
from .plots import label_axes, new_figure

_FORMATS = ".png", ".svg", ".pdf"
_LABELS = {
    "drift": "drift under noise of intensity 1 (1/s)",
    "disagreement_variance": "disagreement variance under noise of intensity 1",
}


def check_tradeoff_path(path: PathLike) -> None:
    """Raise InputError unless ``path`` has the extension of a still image."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the name of a design's plot ends in {', '.join(_FORMATS)}.")


def tradeoff_figure(result: Design) -> Figure:
    """Return the trade-off plot of a design. The legend says why a law has no points."""
    curves = tradeoff(result)
    figure = new_figure(7, 4.6)
    axes = figure.add_subplot(xscale="log", yscale="log")
    plain = "plain ramp filter" if curves.ramp else "plain filter 1/(τs + 1)ⁿ"
    reached = "".join(f": {value:.3g} at {time:.3g} s" for time, value in curves.designed)
    for label, points, style in [
        ("classic consensus", curves.classic, "C1.-"),
        (plain, curves.plain, "C7.--"),
        (f"this design{reached}", curves.designed, "C0*"),
    ]:
        missing = "" if points else ": does not agree here, or has no such figure"
        times = [time for time, _ in points]
        values = [value for _, value in points]
        axes.plot(times, values, style, label=label + missing, ms=14 if "*" in style else 5)
    if not (curves.classic or curves.plain or curves.designed):
        axes.set(xlim=(1, 100), ylim=(0.01, 1))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
    label_axes(axes, _LABELS[curves.figure], "settling time (s)")
    reason = "" if curves.figure == "drift" else "This fleet has no drift figure. "
    axes.set_title(f"{reason}Lower and further left is better.", fontsize="medium")
    axes.legend(fontsize="small")
    return figure


def save_tradeoff(result: Design, path: PathLike) -> None:
    """Write the plot of the design ``result`` to ``path``."""
    tradeoff_figure(result).savefig(path)
