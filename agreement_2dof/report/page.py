"""Writes a self-contained HTML report on one or more runs."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from ..arguments import as_path, as_text
from ..errors import InputError, listed
from ..protocol.topology import Topology
from ..recording.files import metadata_path, read_trace
from ..recording.ground_truth import belief_error, position_errors
from ..recording.outputs import PathLike, check_outputs
from ..recording.trace import Trace, settings_over_time
from ..theory.analysis.check import check
from ..theory.models.graphs import MAX_AGENTS
from . import plots, prose
from .background import lidar_returns
from .bags import is_bag, read_bag
from .comparison import comparison_figure, drift_of, titles_of
from .scene_data import data_url, goal_and_slots, scene_of

#: Maximum number of positions in a replay, which keeps its data near one megabyte.
_MAX_POSITIONS = 60_000
#: Maximum number of frames in a replay: 20 s at 30 frames per second.
_MAX_FRAMES = 600
#: Maximum number of agents in a replay. With more, it would have fewer than 60 frames.
_MAX_REPLAYED_AGENTS = 1000

#: A trace, or the path of a recording or a bag.
Run = Trace | PathLike


def write_report(
    runs: Run | Iterable[Run] | Mapping[str, Run], path: PathLike, *, namespace: str | None = None
) -> None:
    """Write one self-contained HTML page about some runs, and compare them if there are several.

    Args:
        runs: One run, a list of runs, or a mapping from titles to runs. Each run is a Trace, or the
            path of a CSV recording or a ROS 2 bag.
        path: The page to write. An existing file is replaced, unless it is one of the inputs.
        namespace: The namespace of the fleet to read from each bag. Not needed for a bag that holds
            one fleet.

    Raises:
        InputError: There is no run, a recording cannot be read, or the page cannot be written.
    """
    path = as_path("path", path)
    traces = _read(runs, path, None if namespace is None else as_text("namespace", namespace))
    if not traces:
        raise InputError("There is no run to report. Give at least one.")
    check_outputs(
        [path], [file for _, trace in traces if trace.scenario for file in trace.scenario.files]
    )
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    comparison = _picture(comparison_figure(traces)) if len(traces) > 1 else None
    html = environment.get_template("page.html").render(
        runs=[_section(title, trace) for title, trace in traces], comparison=comparison
    )
    Path(path).write_text(html, encoding="utf-8", errors="replace")


def _read(runs: Any, output: PathLike, namespace: str | None) -> list[tuple[str, Trace]]:
    """Return the title and the trace of each of the ``runs``."""
    if isinstance(runs, Mapping):
        given = list(runs.values())
    else:
        several = np.iterable(runs) and not isinstance(runs, str | bytes)
        given = list(runs) if several else [runs]
    wanted = "traces, or the paths of recordings"
    each = [run if isinstance(run, Trace) else Path(as_path("runs", run, wanted)) for run in given]
    paths = [run for run in each if isinstance(run, Path)]
    inside = [
        file for path in paths if path.is_dir() for file in path.iterdir() if file.suffix != ".html"
    ]
    check_outputs([output], [*paths, *map(metadata_path, paths), *inside])
    traces = [run if isinstance(run, Trace) else _read_run(run, namespace) for run in each]
    if isinstance(runs, Mapping):
        return list(zip(map(str, runs), traces, strict=True))
    distinct = len({path.name for path in paths}) == len(paths)
    return [
        (title if isinstance(run, Trace) else run.name if distinct else str(run), trace)
        for run, title, trace in zip(each, titles_of(traces), traces, strict=True)
    ]


def _read_run(path: Path, namespace: str | None) -> Trace:
    return read_bag(path, namespace) if is_bag(path) else read_trace(path)


def _picture(figure: Figure) -> str:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(buffer, format="png", dpi=130)
    return data_url(buffer)


def _section(title: str, trace: Trace) -> dict[str, Any]:
    """Return the template's variables for one run."""
    scenario = trace.scenario
    figures = {"Outputs": plots.signal_figure(trace, commands=False)}
    if trace.u.size:
        figures["Commands"] = plots.signal_figure(trace, commands=True)
    figures["Disagreement"] = plots.new_figure(6.4, 3.5)
    plots.draw_disagreement(figures["Disagreement"].add_subplot(), [trace], ["this run"])
    error = None
    if trace.true_poses is not None:
        errors = position_errors(trace.y, trace.true_poses)
        error = belief_error(trace.names, errors)
        figures["Belief against truth"] = plots.new_figure(6.4, 3.5)
        axes = figures["Belief against truth"].add_subplot()
        plots.draw_signals(axes, trace, errors, "distance from the true position (m)")
        plots.add_legend(axes, trace)
    verdict = check(scenario) if scenario and len(trace.names) <= MAX_AGENTS else None
    if scenario and verdict:
        figures["Graph at the start"] = plots.new_figure(6.4, 3.5)
        plots.draw_graph(figures["Graph at the start"].add_subplot(), scenario)
    settled = trace.settling_time
    disagreement = trace.disagreement
    replayable = trace.y.shape[2] == 2 and len(trace.names) <= _MAX_REPLAYED_AGENTS
    return {
        "title": title,
        "facts": {
            "agents": f"{len(trace.names):,}",
            "protocol": f"{scenario.protocol}, {scenario.start} start"
            if scenario
            else "not recorded",
            "length": f"{trace.t[-1]:.4g} s" + (", diverged" if trace.diverged else ""),
            "first disagreement": f"{disagreement[0]:.4g}",
            "last disagreement": f"{disagreement[-1]:.4g}",
            "within 2% after": "never" if settled is None else f"{settled:.3g} s",
            "the mean has drifted by": f"{drift_of(trace)[-1]:.3g}",
            "least gap": "n/a" if (gap := trace.least_gap) is None else f"{gap:.3f} m",
            "pairs in contact": "n/a" if gap is None else f"{len(trace.contacts):,}",
        },
        "belief_error": error,
        "contacts": listed(map(str, trace.contacts), separator="; "),
        "contact_title": prose.contact_title(trace.contacts, trace.names).capitalize(),
        "pictures": {name: _picture(figure) for name, figure in figures.items()},
        "verdict": verdict,
        "headline": verdict and prose.headline(verdict),
        "figure_rows": verdict and prose.figure_rows(verdict),
        "robustness": verdict and prose.robustness(verdict),
        "renamed": scenario.renamed if scenario else {},
        "events": trace.events,
        "replay": _replay(trace) if replayable else None,
    }


def _replay(trace: Trace) -> dict[str, Any]:
    """Return the data for ``replay.js``.

    Each entry of ``graphs`` and ``orders`` starts with the frame from which it applies.
    """
    rows = plots.thinned(len(trace.t), min(_MAX_FRAMES, _MAX_POSITIONS // len(trace.names)))
    index_of = {name: index for index, name in enumerate(trace.names)}
    graphs: list[list[Any]] = []
    orders: list[list[Any]] = []
    for frames, given in settings_over_time(trace, trace.t[rows]):
        topology = given.topology or Topology()
        absent = {index_of[name] for name in topology.absent}
        moods = (
            ["absent" if index in absent else "" for index in index_of.values()] if absent else []
        )
        targets = goal_and_slots(given.goal or (), given.offsets or (), absent)
        orders.append([int(frames[0]), {**targets, "moods": moods, "directed": topology.directed}])
        for frame in frames.tolist():
            links = topology.pairs(index_of, trace.y[rows[frame]])
            if not graphs or graphs[-1][1] != links:
                graphs.append([frame, links])
    returns, first_seen = lidar_returns(trace)
    return {
        **scene_of(trace.names, trace.scenario),
        "t": trace.t[rows].round(3).tolist(),
        "places": [
            [position if all(map(math.isfinite, position)) else None for position in positions]
            for positions in trace.y[rows].round(4).tolist()
        ],
        "yaws": None if trace.yaw is None else np.nan_to_num(trace.yaw[rows]).round(2).tolist(),
        "graphs": graphs,
        "orders": orders,
        "returns": np.column_stack([returns.real, returns.imag, first_seen]).round(2).tolist(),
    }
