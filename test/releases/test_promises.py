"""Everything that a release offered or stored still works. Each folder here was made by one."""

import json
from pathlib import Path

import numpy as np
import pytest

from agreement_2dof import check, load_scenario, read_trace, simulate, write_report
from support import surface

ROOT = Path(__file__).parents[2]
RELEASES = [Path(__file__).with_name(version) for version in ["0.1.0"]]
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def promised(release, part):
    return json.loads((release / "surface.json").read_text())[part]


@pytest.mark.parametrize(
    ("part", "offered"),
    [("python", surface.python_api), ("flags", surface.flags), ("json", surface.json_keys)],
)
def test_names_signatures_flags_and_json_keys_stay(release, part, offered):
    assert surface.missing(promised(release, part), offered()) == []


def test_a_loss_from_the_surface_would_show(release):
    offered = promised(release, "python")
    del offered["simulate"]["defaults"]["csv"]
    offered["design"]["positional"].reverse()
    offered["Trace"]["positional"].append("new")
    gaps = surface.missing(promised(release, "python"), offered)
    assert [gap.split(":")[0] for gap in gaps] == ["/design/positional", "/simulate/defaults/csv"]


def test_launch_arguments_stay(release):
    pytest.importorskip("launch_ros", reason="launch and launch_ros are not installed")
    offered = surface.launch_arguments(ROOT / "launch")
    assert surface.missing(promised(release, "launch"), offered) == []


@pytest.mark.ros
@pytest.mark.parametrize("kind", surface.LIVE_FLEETS)
def test_topics_services_parameters_and_the_output_layout_stay(release, kind, lab):
    from std_msgs.msg import Float64MultiArray

    live, scenario = promised(release, "live")[kind], surface.start_live_fleet(lab, kind)
    name = scenario.names[0]
    outputs = lab.heard(Float64MultiArray, f"/{name}/output")
    lab.wait(lambda: len(outputs) > 1)
    first, second = outputs[:2]
    # The fleet's id, the session, the sequence, the time, the command, any yaw, and the output.
    at_rest = [-1, 0, 0, 0, 0.5, 1, 2] if kind == "robots" else [-1, 0, 0, 1, 2]
    assert first.layout.data_offset == len(first.data) - 2
    assert list(first.data[3:]) == pytest.approx(at_rest)
    assert list(first.data[:2]) == [lab.status(name)[key] for key in ("fleet", "session")]
    assert second.data[2] > first.data[2]
    lab.start_fleet()
    lab.wait(lambda: outputs[-1].data[3] > 0.5 and any(outputs[-1].data[4:6]))

    lab.wait(lambda: not surface.missing(live["graph"], surface.ros_graph(lab)), timeout=30)
    assert surface.missing(live["parameters"], surface.ros_parameters(lab, live["graph"])) == []
    assert surface.missing(live["json"], surface.ros_json_keys(lab, scenario)) == []


@pytest.mark.parametrize("name", ["plants", "robots"])
def test_its_scenario_and_recording_open_whole(release, name, tmp_path):
    csv = release / f"{name}.csv"
    stored = json.loads((release / f"{name}.csv.json").read_text())
    scenario, trace = load_scenario(release / f"{name}.yaml"), read_trace(csv)
    assert check(scenario).agrees
    assert scenario.document == stored["scenario"]
    assert trace.scenario == scenario
    assert [list(event) for event in trace.events] == stored["events"]
    assert trace.offsets.tolist() == stored["offsets"]
    parts = [part for part in (trace.t, trace.y, trace.u, trace.yaw) if part is not None]
    np.testing.assert_array_equal(
        np.hstack([part.reshape(len(trace.t), -1) for part in parts]),
        np.loadtxt(csv, delimiter=",", skiprows=1),
    )
    write_report([csv], tmp_path / "page.html")
    assert "The fleet agrees." in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_its_seeded_run_repeats(release):
    again = simulate(load_scenario(release / "plants.yaml"))
    np.testing.assert_allclose(again.y, read_trace(release / "plants.csv").y, atol=1e-8)
