"""Goals and changes in the plots, and the animation."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image, ImageSequence

from agreement_2dof import Trace, make_scenario, simulate
from agreement_2dof.protocol.signals import Injection
from agreement_2dof.recording.changes import Change
from agreement_2dof.report import plots
from agreement_2dof.report.animation import save_animation
from agreement_2dof.report.background import OBSTACLE_COLOUR
from agreement_2dof.report.gif import write_gif

LINE = ((0.0, 0.0), (2.0, 0.0))


def frames_of(path):
    """Return each frame as a viewer shows it, and its milliseconds."""
    with Image.open(path) as image:
        assert image.info["loop"] == 0
        shown = [
            (np.array(frame.convert("RGB")), frame.info["duration"])
            for frame in ImageSequence.Iterator(image)
        ]
    return zip(*shown, strict=True)


def where(frame, colour, share=1.0):
    """Return the median column and row of the pixels of ``colour``, at a ``share`` on white."""
    wanted = 255 * (1 + share * (np.array(to_rgb(colour)) - 1))
    rows, columns = np.nonzero((np.abs(frame - wanted) < 2).all(axis=2))
    return np.median(columns), np.median(rows)


def lines_of(draw, *arguments):
    axes = plots.new_figure(4, 3).add_subplot()
    draw(axes, *arguments)
    return axes, {line.get_label(): line.get_xydata() for line in axes.lines}


@pytest.fixture(scope="module")
def pair():
    agents = {"a": {"initial": [0, 0]}, "b": {"initial": [5, 1], "offset": [2, 0]}}
    return simulate(make_scenario(agents=agents, duration=4))


def test_the_theory_holds_for_the_first_formation_until_the_fleet_is_steered(pair):
    def theory(*changes):
        trace = replace(pair, offsets=np.ones((2, 2)), changes=list(changes))
        lines = lines_of(plots.draw_disagreement, [trace], ["run"])[1]
        return lines.get("linear theory, undisturbed")

    first = Change(0, (), LINE)
    assert theory(first)[0].tolist() == pytest.approx([0, 3])
    assert theory(first, Change(1, (), LINE), Change(2, noise=Injection(1)))[-1, 0] == 4
    assert theory(first, Change(2, offsets=LINE[::-1]), Change(3, (1, 1)))[-1, 0] == 2
    assert theory(first, Change(3, (1, 1)))[-1, 0] == 3
    assert theory(Change(0, (1, 1), LINE)) is None


def test_the_plots_show_each_goal_the_last_slots_and_the_times_of_changes(pair):
    upright = ((0.0, 0.0), (0.0, 2.0))
    changes = [
        Change(0, (7, 8), LINE),
        Change(1, (7, 8), LINE),
        Change(2, (7, 8), LINE[::-1]),
        Change(3, (4, 5, np.pi / 2), upright),
    ]
    trace = replace(pair, changes=changes)
    axes, lines = lines_of(plots.draw_paths, trace)
    stars = [line.get_xydata().tolist() for line in axes.lines if line.get_marker() == "*"]
    assert stars == [[[7, 8]], [[4, 5]]]
    assert lines["slot"].tolist() == [[4, 4], [4, 6]]
    (arrow,) = [each.get_marker() for each in axes.lines if not isinstance(each.get_marker(), str)]
    np.testing.assert_allclose(arrow.vertices[1], [0, 1], atol=1e-12)
    axes, _ = lines_of(plots.draw_disagreement, [trace], ["run"])
    marks = [(text.get_position()[0], text.get_text()) for text in axes.texts]
    assert marks == [(2, "shape"), (3, "goal")]


def test_a_gif_shows_exactly_the_frames_that_it_was_given(tmp_path):
    colours = np.array([[255] * 4, [0, 0, 0, 255], [255, 0, 0, 255]], np.uint8)
    random, frames = np.random.default_rng(1), [colours[np.zeros((20, 30), int)]]
    for _ in range(30):
        frames.append(frames[-1].copy())
        for row, column in random.integers(0, 18, (2, 2)):
            frames[-1][row : row + 3, column : column + 9] = colours[random.integers(0, 3, (3, 9))]
    write_gif(frames, ["red"], tmp_path / "a.gif")
    shown, milliseconds = frames_of(tmp_path / "a.gif")
    np.testing.assert_array_equal(shown, np.array(frames)[..., :3])
    assert milliseconds[-1] > 10 * max(milliseconds[:-1])


def test_bodies_and_obstacles_move_to_scale(tmp_path):
    scenario = make_scenario(
        defaults={"robot": "turtlebot3_burger"},
        agents={"a": {"pose": [0, 0, 0]}, "b": {"pose": [0, 2, 0]}},
        obstacles=[{"circle": [3, 1, 0.3], "velocity": [-1, 0]}],
    )
    y = np.array([[[0, 0], [0, 2]], [[4, 0], [0, 2]]], float)
    trace = Trace(scenario.names, np.array([0.0, 2]), y, y, y[:, :, 0], scenario=scenario)
    save_animation(trace, tmp_path / "a.gif")
    (first, last), _ = frames_of(tmp_path / "a.gif")
    pixels_a_metre = (where(first, "C0")[1] - where(first, "C1")[1]) / 2
    assert pixels_a_metre > 50
    moved = np.subtract(where(last, "C0"), where(first, "C0")) / pixels_a_metre
    np.testing.assert_allclose(moved, [4, 0], atol=0.1)
    # Half its colour lies between two tints, either of which the palette may give.
    walker = [
        np.nonzero((np.abs(frame - 255 * (1 + np.array(to_rgb(OBSTACLE_COLOUR))) / 2) < 20).all(2))
        for frame in (first, last)
    ]
    shift = (np.median(walker[1][1]) - np.median(walker[0][1])) / pixels_a_metre
    assert shift == pytest.approx(-2, abs=0.1)


def test_the_command_animates_outputs_that_grow(tmp_path, agreement):
    assert agreement("simulate", "nominal", "--duration", 0.2, "--plot", tmp_path / "a.GIF")[0] == 0
    frames, _ = frames_of(tmp_path / "a.GIF")
    coloured = [np.count_nonzero(np.ptp(frame, axis=2) > 60) for frame in frames]
    assert len(frames) == 21
    assert coloured[0] < coloured[10] < coloured[20]


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("axes", [1, 2, 6])
@pytest.mark.parametrize("case", ["gaps", "nothing", "one row", "one spot", "diverged", "crowd"])
def test_any_trace_can_be_animated(tmp_path, axes, case):
    shape = 1 if case == "one row" else 4, 500 if case == "crowd" else 2, axes
    y = np.random.default_rng(0).normal(size=shape)
    if case == "gaps":
        y[0], y[2, 0] = np.nan, np.nan
    elif case == "diverged":
        y[2], y[3, 0], y[3, 1] = 1e15, 1e308, -np.inf
    elif case in ("nothing", "one spot"):
        y[:] = np.nan if case == "nothing" else 1e11
    names = tuple(f"${at}^^$" for at in range(shape[1]))
    changes = [Change(0, (1, 1, 1), ((0.0, 0.0),) * shape[1])] * (axes == 2 and case != "one spot")
    trace = Trace(
        names, np.arange(shape[0]) / 2, y, y, diverged=case == "diverged", changes=changes
    )
    save_animation(trace, tmp_path / "a.gif")
    frames, milliseconds = frames_of(tmp_path / "a.gif")
    assert (len(frames), milliseconds[-1] >= 2000) == (shape[0], True)


def test_a_march_makes_a_small_file(tmp_path):
    t, ring = np.arange(1801) / 20, 0.6 * np.exp(2j * np.pi * np.arange(6) / 6)
    poses = {f"r{at}": {"pose": [each.real, each.imag, 0]} for at, each in enumerate(ring.tolist())}
    scenario = make_scenario(defaults={"robot": "turtlebot3_burger"}, agents=poses)
    places = ring * np.exp(1j * t[:, None] / 90) + (8 + 3j) * t[:, None] / 90
    y = np.stack([places.real, places.imag], axis=2)
    changes = [Change(0, (8, 3, 1), tuple(map(tuple, y[-1] - [8, 3])))]
    trace = Trace(scenario.names, t, y, y, np.angle(places), scenario=scenario, changes=changes)
    save_animation(trace, tmp_path / "a.gif")
    assert (tmp_path / "a.gif").stat().st_size < 600_000
