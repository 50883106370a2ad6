"""Runs on disk."""

import importlib
import os

import numpy as np
import pytest

from agreement_2dof import InputError, load_scenario, read_trace, simulate
from agreement_2dof.recording.outputs import check_outputs


def test_the_csv_has_the_documented_columns_and_a_row_for_each_tick(tmp_path):
    simulate(load_scenario("mimo", duration=1), csv=tmp_path / "run.csv")
    header, *rows = (tmp_path / "run.csv").read_text().splitlines()
    assert header.startswith("t,tanks.y0,tanks.y1,crane.y0,crane.y1,point.y0,point.y1,tanks.u0,")
    assert len(rows) == 101
    assert rows[0].startswith("0,3,-1,-2,4,0,-3,")


@pytest.mark.parametrize("name", ["bad_network", "formation"])
def test_a_recording_reads_back_whole(name, tmp_path):
    made = simulate(load_scenario(name, duration=6), csv=tmp_path / "run.csv")
    read = read_trace(tmp_path / "run.csv")
    assert (read.scenario, read.events, read.names) == (made.scenario, made.events, made.names)
    for key in ("t", "y", "u", "offsets", "disagreement"):
        np.testing.assert_allclose(getattr(read, key), getattr(made, key), atol=1e-9)


def test_a_large_trace_is_thinned_but_its_csv_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.import_module(simulate.__module__), "MAX_OUTPUTS", 500)
    trace = simulate(load_scenario("nominal"), csv=tmp_path / "run.csv")
    assert len(trace.t) <= 101
    assert (trace.t[0], trace.t[-1], len(read_trace(tmp_path / "run.csv").t)) == (0, 10, 1001)


def test_a_csv_from_a_spreadsheet_or_cut_short_still_reads(write):
    trace = read_trace(write("\ufefft;a.y0;b.y0\r\n0;1,5;2\r\n0,1;1,6;1,9\r\n0,2;1", "run.csv"))
    assert trace.y[:, :, 0].tolist() == [[1.5, 2], [1.6, 1.9]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,a.y0\n", "no rows"),
        ("x,y\n1,2\n", "no recording"),
        ("t,a.y0\n0,1\n1,one\n2,3\n", "run.csv:3: 'one' under a.y0"),
        ("t,a.y0,a.Y0\n0,1,2\n", "two columns"),
        ("t,a.y0\n0,1\n1,1,5\n2,3\n", "run.csv:3: expected 2 cells"),
        ('t,a.y0,note\n0,1,"open\n1,2,\n2,3,\n', "quotes"),
    ],
)
def test_a_bad_csv_is_refused_with_its_place(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_trace(write(text, "run.csv"))


def test_no_output_may_be_an_input_under_any_name(write, tmp_path):
    scenario = write("agents: 2")
    os.link(scenario, tmp_path / "hard.csv")
    (tmp_path / "soft.csv").symlink_to(scenario)
    for alias in (tmp_path / "hard.csv", tmp_path / "soft.csv", tmp_path / "." / scenario.name):
        with pytest.raises(InputError, match="already an input"):
            simulate(load_scenario(scenario), csv=alias)
    assert scenario.read_text() == "agents: 2"


def test_checking_outputs_changes_no_file(write, tmp_path):
    old = write("earlier", "old.csv")
    with pytest.raises(InputError, match="cannot be written"):
        check_outputs([old, tmp_path / "new.csv", tmp_path / "missing" / "x.csv"], [])
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("old.csv", "earlier")
    ]


def test_capitals_another_order_and_further_columns_change_nothing(tmp_path):
    path = tmp_path / "run.csv"
    made = simulate(load_scenario("formation", duration=1), csv=path)
    header, *rows = (line.split(",")[::-1] for line in path.read_text().splitlines())
    notes = ['"bumped, twice"', '"two\nlines"', ""]
    lines = [",".join(["Run", *map(str.upper, header), "Note"])]
    lines += [",".join(["first", *row, *notes[at : at + 1]]) for at, row in enumerate(rows)]
    path.write_text("\n".join(lines))
    read = read_trace(path)
    assert (read.names, read.scenario) == (made.names, made.scenario)
    for key in ("t", "y", "u", "yaw"):
        np.testing.assert_allclose(getattr(read, key), getattr(made, key), atol=1e-9)
