"""The console in a real browser, against live nodes."""

import json
import math
import signal

import numpy as np
import pytest

from agreement_2dof import make_scenario
from agreement_2dof.ros.bringup.plan import plan
from support.browsers import ConsolePage

pytestmark = pytest.mark.ros

MARKUP = "<img src=x onerror=\"document.title='owned'\">"
#: Records the action of each command that the page sends.
SPY = """window.sent = []; const real = fetch;
    window.fetch = (to, how) => (sent.push(JSON.parse(how.body).action), real(to, how))"""


def waiting_fleet(lab, scenario, **options):
    """Start a simulated fleet that waits for its start, and return its processes by label."""
    started = {}
    for process in plan(scenario, **options):
        if process.executable == "coordinator":
            process.parameters[""]["autostart"] = False
        started[process.label] = lab.node(process.executable, *process.arguments(lab.folder))
    return started


def start(lab, page):
    """A start is refused until the coordinator has discovered every agent too."""

    def started():
        page.press("#start")
        lab.wait(page.find("#start").is_enabled)
        return page.find("#answer").get_attribute("class") != "refused"

    lab.wait(started)
    page.shows("#phase", "running")


def test_robots_are_started_sent_to_a_goal_and_stopped_with_or_without_a_coordinator(lab, browser):
    from std_msgs.msg import String

    from agreement_2dof.ros.transport.qos import LATCHED

    poses = {MARKUP: [0, 0, 0], "b": [0.6, 0, 0], "c": [0.3, 0.6, 0]}
    scenario = make_scenario(
        agents={name: {"pose": pose} for name, pose in poses.items()},
        defaults={"robot": "turtlebot3_burger"},
        safety={"arena": {"x": [-1, 3], "y": [-1.5, 2]}},
    )
    names = scenario.names
    server = lab.agreement("watch")
    page = ConsolePage(browser, lab)
    page.shows("#empty", "Waiting for a fleet")
    page.shows("#empty", "the picture needs the scenario")
    nodes = waiting_fleet(lab, scenario)
    page.shows("#tally", "3 ready")
    browser.execute_script(SPY)
    start(lab, page)

    page.drag([3.15, 0], [3.15, 0])
    page.shows("#answer.refused", "arena")
    page.drag([1.5, 0.5], [1.5, 1.5])
    goal = lab.wait(lambda: lab.notice("run")["goal"])
    assert goal == pytest.approx([1.5, 0.5, math.pi / 2], abs=0.02)
    page.shows("#tally", "3 arrived")
    places = np.array([lab.output(name) for name in names])
    assert places.mean(axis=0) == pytest.approx([1.5, 0.5], abs=0.07)
    drawn = browser.execute_script("return [fleet.moment.places, fleet.orders.slots]")
    assert np.abs(drawn - places).max() < 0.1

    page.choose("#shape-form select", "points")
    page.fill("#points textarea", "0,0\n0.01,0\n1,1")
    page.press("#shape-form button")
    page.shows("#answer.refused", " m")
    page.fill("#points textarea", "0,0\n1,0\n0,1")
    page.fill("#shape-form [name=scale]", "0.7")
    page.press("#shape-form button")
    page.shows("#orders", "3 points")
    assert lab.notice("run")["shape"]["scale"] == 0.7

    for selector in "#start", "#shape-form select", "#points textarea":
        start(lab, page)
        browser.execute_script("sent.length = 0")
        page.find(selector).send_keys(" ")
        page.shows("#answer", "every agent confirmed")
        page.shows("#tally", "3 ready")
        assert browser.execute_script("return sent") == ["stop"]

    lab.ros.create_publisher(String, "/coordinator/events", LATCHED).publish(
        String(data=json.dumps([1, MARKUP]))
    )
    page.shows("#events", MARKUP)
    assert MARKUP in page.text("#agents")
    assert browser.execute_script("return document.images.length") == 0
    assert browser.get_log("browser") == []

    page.resize(360, 640, phone=True)
    start(lab, page)
    browser.execute_script("sent.length = 0; scrollTo(0, 0)")
    page.drag([1, 0], [1, 0], by="touch")
    page.drag([1, -1], [1, 1], by="touch")
    assert browser.execute_script("return sent") == []
    lab.wait(lambda: browser.execute_script("return scrollY") > 0)
    in_view = """const { x, y, width, height, bottom } = byId('stop').getBoundingClientRect();
        return document.elementFromPoint(x + width / 2, y + 5).id === 'stop' && height >= 60
            && bottom <= 640 && document.documentElement.scrollWidth <= 360"""
    assert browser.execute_script(in_view)
    browser.refresh()  # which ends the scroll's fling, and shows that a page can come late
    page.shows("#agents", MARKUP)
    browser.execute_script("scrollTo(0, 0)")
    page.press("#arm")
    page.drag([0, 0], [1, 0], by="touch")
    lab.wait(lambda: lab.notice("run")["goal"] == pytest.approx([0, 0, 0], abs=0.05))

    lab.wait(lambda: all(lab.status(name)["running"] for name in names))
    nodes["coordinator"].kill()
    nodes["agent c"].kill()
    page.shows("#alarms", "NO COORDINATOR")
    page.shows("#alarms", "STALE: no word from c")
    page.shows("#phase", "running")
    page.press("#stop")
    page.shows("#alarms", "c did NOT confirm")
    lab.wait(lambda: [lab.status(name)["state"] for name in names[:2]] == ["idle"] * 2)

    server.send_signal(signal.SIGSTOP)
    try:
        page.shows("#alarms", "The connection has stalled")
    finally:
        server.send_signal(signal.SIGCONT)
    lab.wait(lambda: "stalled" not in page.text("#alarms"))
    server.send_signal(signal.SIGINT)
    assert lab.status_of(server) == 0
    page.shows("#alarms", "server is gone")
    page.press("#stop")
    page.shows("#alarms", "STOP NOT CONFIRMED: no answer from the console's server")


def test_the_papers_experiments_are_done_by_hand_in_a_namespace_and_another_fleet_follows(
    lab, browser
):
    run = lab.agreement("run", "five_integrators", "--duration", 500, "--namespace", "lab/red")
    server = lab.agreement("watch", "--namespace", "lab/red")
    page = ConsolePage(browser, lab)
    page.shows("#tally", "5 running")

    def notice(part):
        return lab.latest(f"/lab/red/coordinator/{part}", latched=True)[part]

    def edges():
        return {"-".join(edge[:2]) for edge in notice("topology")["edges"]}

    # The paper's integrators meet at their centroid, weighted by their degrees.
    last_row = "return fleet.rows.length ? fleet.rows.at(-1)[2].flat() : []"
    lab.wait(lambda: browser.execute_script(last_row) == pytest.approx([1.75] * 5, abs=0.2))
    page.choose("#push-form select", "a3")
    page.press("#push-form button")
    page.shows("#injected", "step 1 on a3")
    page.fill("#noise-form input", "0.5")
    page.press("#noise-form button")
    lab.wait(lambda: notice("noise")["intensity"] == 0.5)
    assert [
        (each["agent"], each["signal"]["step"]) for each in notice("noise")["disturbances"]
    ] == [("a3", [1])]
    page.shows("#events", "noise.intensity")

    before = edges()
    page.choose("#edge-form [name=from]", "a4")
    page.choose("#edge-form [name=to]", "a1")
    page.press("#cut")
    page.shows("#answer.doubtful", "a1")  # the cut leaves it alone
    page.shows("#faults", "5 edges")
    page.click_agents(0, 1)
    lab.wait(lambda: edges() == before - {"a1-a4"} | {"a1-a2"})
    page.shows("#faults", "6 edges")
    noisy = "set", "links.each", "a2-a3 0 0 0 0.001", "--namespace", "lab/red", "--timeout", 20
    assert lab.status_of(lab.agreement("fleet", *noisy)) == 0
    page.shows("#faults", "with faults")
    page.choose("#link-form select", "a2-a3")
    page.fill("#link-form [name=loss]", "20")
    page.press("#link-form button")
    faults = {"delay": 0, "jitter": 0, "loss": 0.2, "noise": 0.001}
    lab.wait(lambda: notice("topology")["links"] == [["a2", "a3", faults]])
    page.fill("#link-form [name=delay]", "100")
    page.press("#link-form button")
    page.shows("#answer.refused", "delay")
    page.press("#agents tr:last-child button")
    page.shows("#tally", "1 absent")
    assert notice("topology")["absent"] == ["a5"]

    run.send_signal(signal.SIGINT)
    assert lab.status_of(run) == 0
    page.shows("#alarms", "NO COORDINATOR")
    lab.agreement("run", "mimo", "--duration", 500, "--namespace", "lab/red")
    page.shows("#tally", "3 running")
    assert "crane" in page.text("#agents")
    assert "noise.intensity" not in page.text("#events")
    assert browser.get_log("browser") == []

    server.kill()
    page.press("#stop")
    page.shows("#alarms", "run `agreement fleet stop --namespace /lab/red`")
