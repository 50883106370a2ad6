"""One HTML file about one or more runs, which works with no network."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure
from PIL import Image, ImageColor

from ..errors import InputError, listed
from ..scenario.occupancy import OccupancyMap
from ..simulation.outputs import PathLike, check_outputs
from ..simulation.recording import companion, read_trace
from ..simulation.trace import Trace
from ..theory.analysis.check import check
from ..theory.models.graphs import MOST_AGENTS
from . import plots, prose
from .bags import is_bag, read_bag
from .floors import MAP_COLOURS, lidar_returns

#: Positions in a replay, which keeps its share of the page near a megabyte.
_MOST_POSITIONS = 60_000
#: Frames in a replay: 20 s of playing, at 30 a second.
_MOST_FRAMES = 600
#: Agents in a replay. More would leave it under 60 frames.
_MOST_REPLAYED_AGENTS = 1000


def write_report(
    runs: Mapping[str, Trace] | Sequence[PathLike], path: PathLike, *, namespace: str | None = None
) -> None:
    """Write one self-contained HTML page about some runs, and compare them if there are several.

    Args:
        runs: Traces by their titles, or the paths of CSV recordings and ROS 2 bags.
        path: The page to write. An existing file is replaced, unless it is one of the inputs.
        namespace: That of the fleet to read from each bag. A bag of one fleet needs none.

    Raises:
        InputError: There is no run, a recording cannot be read, or the page cannot be written.
    """
    traces = list(runs.items()) if isinstance(runs, Mapping) else _read(runs, path, namespace)
    if not traces:
        raise InputError("There is no run to report. Give at least one.")
    check_outputs(
        [path], [file for _, trace in traces if trace.scenario for file in trace.scenario.files]
    )
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    comparison = None
    if len(traces) > 1:
        figure = plots.new_figure(10, 3.8)
        titles = [f"run {number + 1}" for number in range(len(traces))]
        plots.draw_disagreement(figure.add_subplot(), [trace for _, trace in traces], titles)
        comparison = _picture(figure)
    html = environment.get_template("page.html").render(
        runs=[_section(title, trace) for title, trace in traces], comparison=comparison
    )
    Path(path).write_text(html, encoding="utf-8", errors="replace")


def _read(
    given: Sequence[PathLike], output: PathLike, namespace: str | None
) -> list[tuple[str, Trace]]:
    paths = [Path(path) for path in given]
    inside = [
        file for path in paths if path.is_dir() for file in path.iterdir() if file.suffix != ".html"
    ]
    check_outputs([output], [*paths, *map(companion, paths), *inside])
    distinct = len({path.name for path in paths}) == len(paths)
    return [
        (
            path.name if distinct else str(path),
            read_bag(path, namespace) if is_bag(path) else read_trace(path),
        )
        for path in paths
    ]


def _picture(figure: Figure) -> str:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(buffer, format="png", dpi=130)
    return _address_of(buffer)


def _address_of(png: io.BytesIO) -> str:
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def _section(title: str, trace: Trace) -> dict[str, Any]:
    """Return what the template shows of one run."""
    scenario = trace.scenario
    figures = {"Outputs": plots.signal_figure(trace, commands=False)}
    if trace.u.size:
        figures["Commands"] = plots.signal_figure(trace, commands=True)
    figures["Disagreement"] = plots.new_figure(6.4, 3.5)
    plots.draw_disagreement(figures["Disagreement"].add_subplot(), [trace], ["this run"])
    verdict = check(scenario) if scenario and len(trace.names) <= MOST_AGENTS else None
    if scenario and verdict:
        figures["Graph at the start"] = plots.new_figure(6.4, 3.5)
        plots.draw_graph(figures["Graph at the start"].add_subplot(), scenario)
    settled, disagreement = trace.settling_time, trace.disagreement
    replayable = trace.y.shape[2] == 2 and len(trace.names) <= _MOST_REPLAYED_AGENTS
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
            "least gap": "n/a" if (gap := trace.least_gap) is None else f"{gap:.3f} m",
            "pairs in contact": "n/a" if gap is None else f"{len(trace.contacts):,}",
        },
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
    """Return the data of ``replay.js``. ``graphs`` pairs a frame with the links from then on."""
    scenario = trace.scenario
    rows = plots.thinned(len(trace.t), min(_MOST_FRAMES, _MOST_POSITIONS // len(trace.names)))
    topologies = list(scenario.topologies()) if scenario else []
    graphs: list[list[Any]] = []
    returns, since = lidar_returns(trace)
    for frame, row in enumerate(rows):
        current = [topology for since, topology in topologies if since <= trace.t[row]]
        pairs = current[-1].pairs(scenario.index, trace.y[row]) if scenario and current else []
        if not graphs or graphs[-1][1] != pairs:
            graphs.append([frame, pairs])
    return {
        "names": trace.names,
        "t": trace.t[rows].round(3).tolist(),
        "places": np.nan_to_num(trace.y[rows]).round(4).tolist(),
        "yaws": None if trace.yaw is None else np.nan_to_num(trace.yaw[rows]).round(2).tolist(),
        "radii": [robot.radius for robot in scenario.robots] if scenario else [],
        "arena": scenario.safety.arena if scenario else None,
        "graphs": graphs,
        "map": _map_picture(scenario.map) if scenario and scenario.map else None,
        "returns": np.column_stack([returns.real, returns.imag, since]).round(2).tolist(),
        "obstacles": [
            {
                "radius": each.radius,
                **{key: _pair(getattr(each, key)) for key in ("centre", "half", "velocity")},
            }
            for each in (scenario.obstacles if scenario else ())
        ],
    }


def _map_picture(floor_map: OccupancyMap) -> dict[str, Any]:
    """Return an image with its bottom row first, and its corners from that row's start on."""
    rows, columns = floor_map.shown_box
    image, buffer = Image.fromarray(floor_map.cells[rows, columns].copy()), io.BytesIO()
    image.putpalette([part for name in MAP_COLOURS for part in ImageColor.getrgb(name)])
    image.save(buffer, "png")
    corners = floor_map.corners_of(rows, columns).tolist()
    return {"image": _address_of(buffer), "corners": list(map(_pair, corners))}


def _pair(point: complex) -> list[float]:
    return [point.real, point.imag]
