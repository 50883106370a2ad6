"""`agreement run --gazebo` on real Gazebo, judged by the true poses."""

import os
import re
import signal
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from agreement_2dof import load_scenario, read_trace
from agreement_2dof.scenario.load import to_yaml
from support.furnished_floors import Plan
from support.gazebo import PAIR, TOUCHING, Run, descendants, run_until_rest, server_of
from support.lab import is_alive

pytestmark = pytest.mark.gazebo


def test_a_rendezvous_ends_on_its_slots_and_reports_the_truth(lab):
    report = lab.folder / "report.html"
    status, run = run_until_rest(lab, "rendezvous", "--report", report, rest=4)
    assert status == 0
    assert run.least_gap() > TOUCHING
    assert run.slot_errors()[-1].max() < 0.05
    np.testing.assert_allclose(run.true[0], run.scenario.initial @ [1, 1j], atol=0.005)
    error = np.abs(run.true - run.believed).max()
    assert 0 < error < 0.1
    for text in lab.log, report.read_text():
        assert re.search(rf"off the truth by\s+at most {error:.3f} m", text)
    assert f"least gap {run.least_gap():.3f} m" in lab.log


def test_a_march_passes_between_its_crates_to_its_goal(lab, write):
    first_leg = write(to_yaml(load_scenario("march", events=[])))
    status, run = run_until_rest(lab, first_leg, rest=4)
    assert status == 0
    assert run.least_gap() > TOUCHING
    assert run.slot_errors()[-1].max() < 0.1
    assert abs(run.true[-1].mean() - 7.5) < 0.1


def test_the_office_meets_in_spite_of_the_lidars_false_beams(lab):
    status, run = run_until_rest(lab, "office", "--duration", 120, rest=4)
    assert status == 0
    assert run.least_gap(Plan(load_scenario("office").files[1])) > TOUCHING
    assert run.slot_errors()[-1].max() < 0.1


def test_every_drive_and_pose_source_works_with_a_model_of_ones_own(lab, write):
    assert lab.status_of(lab.agreement("world", write(PAIR), "-o", lab.folder)) == 0
    sdf = ElementTree.Element("sdf", version="1.8")
    sdf.append(ElementTree.parse(lab.folder / "world.sdf").find("world/model[@name='a']"))
    write(ElementTree.tostring(sdf), "mine.sdf")
    own = "robot: turtlebot3_burger, simulated_robot: {model: mine.sdf}"
    scenario = f"""
        agents:
          first: {{{own}, pose: [1.5, 0, 2], command_type: twist_stamped}}
          second: {{{own}, pose: [-1.5, 0, 1], pose_source: amcl}}
          mecanum: {{robot: holonomic, pose: [0, 2, 0.5]}}
          tracked: {{robot: jackal, pose: [0, -2, 0], pose_source: mocap, up_axis: y, scan: none}}
        duration: 60
    """
    status, run = run_until_rest(lab, write(scenario), "--namespace", "lab/red", rest=4)
    assert status == 0
    assert run.least_gap() > TOUCHING
    assert run.slot_errors()[-1].max() < 0.1


def test_a_contact_that_the_robots_cannot_know_of_fails_the_run(lab, write):
    """In an edited world, `a` stands beside its `pose`, in the way of a moving obstacle."""
    scenario = write("""
        agents: {a: {robot: turtlebot3_burger, pose: [0, 0, 0], scan: none}}
        obstacles: [{circle: [-2, 1, 0.2], velocity: [0.5, 0]}]
        duration: 5
    """)
    assert lab.status_of(lab.agreement("world", scenario, "-o", lab.folder)) == 0
    tree = ElementTree.parse(lab.folder / "world.sdf")
    tree.find("world/model[@name='a']/pose").text = "0 1 0 0 0 0"
    tree.write(lab.folder / "world.sdf")
    status, run = run_until_rest(lab, scenario, "--world", lab.folder, after=5)
    assert status == 1
    assert "a is not at its 'pose'" in lab.log
    assert "the run failed on contact: a and obstacle 1" in lab.log
    # The bodies touch once the obstacle has come 2 − 0.2 − 0.124 m. Then it shoves the robot.
    shoved = run.t[np.abs(run.true[:, 0] - 1j) > 0.01][0]
    assert shoved == pytest.approx(3.35, abs=0.25)
    assert [each.agents for each in read_trace(lab.folder / "run.csv").contacts] == [
        ("a", "obstacle 1")
    ]
    assert np.abs(run.believed).max() < 0.5


def tcp_addresses(pid):
    """Return the local addresses of a process's TCP sockets, in /proc's hexadecimal."""
    sockets = {os.readlink(each) for each in Path(f"/proc/{pid}/fd").iterdir() if each.exists()}
    rows = [line.split() for line in Path(f"/proc/{pid}/net/tcp").read_text().splitlines()[1:]]
    return {row[1].partition(":")[0] for row in rows if f"socket:[{row[9]}]" in sockets}


@pytest.mark.parametrize("victim", ["run", "gazebo"])
def test_gazebo_stays_on_loopback_and_nothing_survives_a_kill(lab, write, victim):
    csv = lab.folder / "run.csv"
    run = lab.agreement("run", write(PAIR), "--gazebo", "--csv", csv)
    lab.wait(lambda: lab.status("a")["ticks"] > 20)
    server, processes = server_of(run.pid), descendants(run.pid)
    assert tcp_addresses(server) == {"0100007F"}
    os.kill(run.pid if victim == "run" else server, signal.SIGKILL)
    assert lab.status_of(run) != 0
    lab.wait(lambda: not any(map(is_alive, processes)))
    assert ("The run failed: gazebo ended" in lab.log) == (victim == "gazebo")
    assert Run(csv).least_gap() > TOUCHING
