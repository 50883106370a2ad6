"""Everything that a release offered or stored still works. Each folder here was made by one."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

from agreement_2dof import check, load_scenario, read_trace, simulate, write_report
from support import surface

ROOT = Path(__file__).parents[2]
#: The folder 0.1.0 is from commit faa9add. Commit 782cf63 was released under the same version.
RELEASES = [Path(__file__).with_name(name) for name in ["0.1.0", "782cf63"]]
OFFERED = {
    "python": surface.python_api,
    "flags": surface.flags,
    "json": surface.json_keys,
    "scenario": surface.scenario_keys,
}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def promised(release, part):
    """Return one part of a release's surface, which is empty if the release did not record it."""
    return json.loads((release / "surface.json").read_text()).get(part, {})


def cases(names_in):
    """Return test parameters that pair each release with each name that `names_in` finds in it."""
    return [
        pytest.param(release, name, id=f"{release.name}-{name}")
        for release in RELEASES
        for name in names_in(release)
    ]


def recordings(release):
    return sorted(path.name.removesuffix(".csv.json") for path in release.glob("*.csv.json"))


@pytest.mark.parametrize("part", OFFERED)
def test_names_signatures_flags_json_keys_and_scenario_keys_stay(part):
    offered = OFFERED[part]()
    gaps = {release.name: surface.missing(promised(release, part), offered) for release in RELEASES}
    assert gaps == {release.name: [] for release in RELEASES}


@each_release
def test_a_loss_from_the_surface_would_show(release):
    offered = promised(release, "python")
    del offered["simulate"]["defaults"]["csv"]
    offered["design"]["positional"].reverse()
    offered["Trace"]["positional"].append("new")
    gaps = surface.missing(promised(release, "python"), offered)
    assert [gap.split(":")[0] for gap in gaps] == ["/design/positional", "/simulate/defaults/csv"]


@each_release
def test_launch_arguments_stay(release):
    pytest.importorskip("launch_ros", reason="launch and launch_ros are not installed")
    offered = surface.launch_arguments(ROOT / "launch")
    assert surface.missing(promised(release, "launch"), offered) == []


@pytest.mark.ros
@pytest.mark.parametrize(("release", "kind"), cases(lambda release: promised(release, "live")))
def test_topics_services_parameters_and_the_output_layout_stay(release, kind, lab):
    from std_msgs.msg import Float64MultiArray

    live, scenario = promised(release, "live")[kind], surface.start_live_fleet(lab, kind)
    name = scenario.names[0]
    outputs = lab.heard(Float64MultiArray, f"/{name}/output")
    lab.wait(lambda: len(outputs) > 1)
    first, second = outputs[:2]
    # The fleet's id, the session, the sequence, the time, the command, any yaw, and the output.
    at_rest = [-1, 0, 0, 1, 2] if kind == "plants" else [-1, 0, 0, 0, 0.5, 1, 2]
    assert first.layout.data_offset == len(first.data) - 2
    # What a navigating robot sends after its yaw is internal.
    public = [*first.data[3:8], *first.data[-2:]] if kind == "navigating" else first.data[3:]
    assert list(public) == pytest.approx(at_rest)
    assert list(first.data[:2]) == [lab.status(name)[key] for key in ("fleet", "session")]
    assert second.data[2] > first.data[2]
    lab.start_fleet()
    lab.wait(lambda: outputs[-1].data[3] > 0.5 and any(outputs[-1].data[4:6]))

    lab.wait(lambda: not surface.missing(live["graph"], surface.ros_graph(lab)), timeout=30)
    assert surface.missing(live["parameters"], surface.ros_parameters(lab, live["graph"])) == []
    assert surface.missing(live["json"], surface.ros_json_keys(lab, scenario)) == []
    if "operator" in live:
        assert surface.missing(live["operator"], surface.operator_json_keys(lab)) == []


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), cases(recordings))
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


@pytest.mark.parametrize(("release", "name"), cases(recordings))
def test_its_recorded_changes_open_whole(release, name):
    stored = json.loads((release / f"{name}.csv.json").read_text()).get("changes", [])
    changes = read_trace(release / f"{name}.csv").changes
    assert len(changes) == len(stored)
    for change, entry in zip(changes, stored, strict=True):
        read = json.loads(json.dumps(dataclasses.asdict(change)))
        graph = entry.pop("topology", {})
        added, removed = graph.pop("added_edges", []), graph.pop("removed_edges", [])
        assert {key: read[key] for key in entry} == entry
        assert {key: read["topology"][key] for key in graph} == graph
        assert all(edge in read["topology"]["edges"] for edge in added)
        assert not any(edge in read["topology"]["edges"] for edge in removed)


@pytest.mark.parametrize(
    ("release", "name"),
    cases(lambda release: sorted({"plants", "leaders"} & {*recordings(release)})),
)
def test_its_seeded_run_of_plants_repeats(release, name):
    again = simulate(load_scenario(release / f"{name}.yaml"))
    np.testing.assert_allclose(again.y, read_trace(release / f"{name}.csv").y, atol=1e-8)
