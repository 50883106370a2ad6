"""Reproduces the paper's figures and numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..arguments import as_path, check_progress
from ..errors import InputError
from ..recording.outputs import PathLike, check_outputs
from ..scenario.load import changed, load_scenario
from ..scenario.model import Scenario
from ..scenario.shipped import config_folder
from ..simulation.monte_carlo import monte_carlo
from ..simulation.simulate import simulate
from ..theory.analysis.check import check
from ..theory.design.design import design
from . import plots
from .paper_numbers import numbers_page

#: Number of Monte Carlo runs. A variance estimated from this many is accurate to about 5%.
_RUNS = 1000
#: Time after the noise starts that a log plot omits, s, because the variance is still near zero.
_NOISE_ONSET = 0.9
#: Time from which a log plot shows the shift caused by the step at 5 s, s.
_STEP_SHOWN_FROM = 5.2


def reproduce_paper(
    folder: PathLike, *, progress: Callable[[float], None] | None = None
) -> list[Path]:
    """Write the paper's figures, and ``numbers.md`` with its numbers beside ours.

    Args:
        folder: Where to write. It is created if needed, and files with the same names are replaced.
        progress: Called after each figure with the fraction of the work that is done, from 0 to 1.

    Returns:
        The paths of the PNG figures, followed by the path of ``numbers.md``.

    Raises:
        InputError: The folder or one of the files cannot be written.
    """
    folder = as_path("folder", folder)
    check_progress(progress)
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made: {error.strerror}. Choose another folder."
        ) from None
    paths = [Path(folder) / name for name in (*_FIGURES, "numbers.md")]
    check_outputs(paths, [])
    for done, (path, draw) in enumerate(zip(paths, _FIGURES.values(), strict=False)):
        draw().savefig(path)
        if progress:
            progress((done + 1) / len(paths))
    paths[-1].write_text(numbers_page(_case, _RUNS), encoding="utf-8")
    return paths


def _case(name: str, **changes: Any) -> Scenario:
    return load_scenario(config_folder() / f"{name}.yaml", **changes)


def _panels(titles: list[str], heading: str) -> tuple[Figure, list[Any]]:
    figure = plots.new_figure(1.5 + 4.5 * len(titles), 4)
    figure.suptitle(heading)
    return figure, [
        figure.add_subplot(1, len(titles), index + 1, title=title)
        for index, title in enumerate(titles)
    ]


def _draw_outputs(axes: Any, scenario: Scenario, style: str = "-") -> None:
    trace = simulate(scenario)
    plots.draw_signals(axes, trace, trace.y[:, :, 0], "output", style)
    if style == "-":
        plots.add_legend(axes, trace)


def _draw_drift(axes: Any, scenarios: dict[str, Scenario]) -> None:
    """Draw the variance of the fleet's mean over many runs, and the slope that ``check`` gives."""
    for number, (label, scenario) in enumerate(scenarios.items()):
        ensemble = monte_carlo(scenario, _RUNS)
        since = ensemble.t - scenario.injection.at
        noisy = since > _NOISE_ONSET
        variance = ensemble.y.mean(axis=2)[:, :, 0].var(axis=1)
        axes.semilogy(ensemble.t[noisy], variance[noisy], color=f"C{number}", label=label)
        axes.semilogy(
            ensemble.t[noisy], since[noisy] * (check(scenario).drift or 0), ":", color=f"C{number}"
        )
    axes.legend(fontsize="small")
    plots.label_axes(axes, "variance of the mean (dotted: drift × time)")


def _graph() -> Figure:
    figure, (axes,) = _panels([""], "The communication graph")
    plots.draw_graph(axes, _case("nominal"))
    return figure


def _nominal() -> Figure:
    figure, (axes,) = _panels(["solid: 2DOF; dashed: classic"], "Nominal, the paper's zero start")
    _draw_outputs(axes, _case("nominal", duration=3, rate=1000))
    _draw_outputs(axes, _case("nominal_classic", duration=3, rate=1000), "--")
    return figure


def _noise() -> Figure:
    titles = ["2DOF, one draw", "classic, one draw", f"{_RUNS} draws"]
    figure, panels = _panels(titles, "Noise of intensity 1 from t = 5 s, the paper's zero start")
    cases = {"2DOF": _case("noise"), "classic": _case("noise_classic")}
    for axes, scenario in zip(panels, cases.values(), strict=False):
        _draw_outputs(axes, scenario)
    _draw_drift(panels[2], cases)
    return figure


def _step(name: str, titles: list[str], heading: str) -> Figure:
    figure, panels = _panels(titles, f"{heading}, the paper's zero start")
    for axes in panels[-2:]:
        _draw_outputs(axes, _case(name))
    panels[-1].set_ylim(-0.2, 0.2)
    if len(panels) == 3:
        _draw_outputs(panels[0], _case(f"{name}_classic"))
    return figure


def _bumpless() -> Figure:
    paper = _case("nominal", start="bumpless", duration=60)
    verdict = check(paper)
    settles = verdict.settling_time or math.nan
    gain = verdict.comparison.gain if verdict.comparison else None
    cases = {
        "2DOF, the paper's filter": paper,
        f"classic, k = {gain:.3g}": changed(paper, protocol={"type": "classic", "gain": gain}),
        "2DOF, designed for any delay": design(paper, settles, any_delay=True).scenario,
    }
    titles = [
        "nominal; solid: 2DOF, dashed: classic",
        f"noise from t = 5 s, {_RUNS} draws",
        "unit step on a1 at t = 5 s",
    ]
    figure, (nominal, noisy, step_axes) = _panels(
        titles, f"Bumpless start, all settling in {settles:.1f} s"
    )
    for scenario, style in zip(cases.values(), ("-", "--"), strict=False):
        _draw_outputs(nominal, scenario, style)
    noise = _case("noise").document["noise"]
    _draw_drift(noisy, {label: changed(scenario, noise=noise) for label, scenario in cases.items()})
    step = _case("disturbance").document["disturbances"]
    for label, scenario in cases.items():
        undisturbed = simulate(scenario)
        disturbed = simulate(changed(scenario, disturbances=step))
        shift = (disturbed.y - undisturbed.y).mean(axis=(1, 2))
        step_axes.semilogy(
            undisturbed.t, np.where(undisturbed.t > _STEP_SHOWN_FROM, shift, np.nan), label=label
        )
    step_axes.legend(fontsize="small")
    plots.label_axes(step_axes, "shift of the mean")
    return figure


_FIGURES: dict[str, Callable[[], Figure]] = {
    "graph.png": _graph,
    "nominal.png": _nominal,
    "noise.png": _noise,
    "disturbance.png": lambda: _step(
        "disturbance", ["classic", "2DOF", "2DOF, enlarged"], "A unit step on a1 at t = 5 s"
    ),
    "pi.png": lambda: _step(
        "pi", ["2DOF", "enlarged"], "PI control on a1 to a4, and a unit step on a1 at t = 5 s"
    ),
    "bumpless.png": _bumpless,
}
