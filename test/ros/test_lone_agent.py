"""An agent that is started by hand, from ROS parameters, beside a user's own plant."""

import math
from pathlib import Path

import pytest

from agreement_2dof import make_scenario
from support.lone_plant import Integrator

pytestmark = pytest.mark.ros


def start_agent(lab, *parameters):
    given = [word for parameter in parameters for word in ("-p", parameter)]
    return lab.node("agent", "--ros-args", "-r", "__ns:=/me", *given)


def neighbour(lab, value):
    """Publish what the function `value` returns."""
    from std_msgs.msg import Float64MultiArray

    publisher = lab.ros.create_publisher(Float64MultiArray, "/other/output", 1)
    timer = lab.ros.create_timer(0.1, lambda: publisher.publish(Float64MultiArray(data=[value()])))
    return publisher, timer


LONE = (
    "neighbours:=[other]",
    "rate:=20",
    "autostart:=true",
    "network_filter.num:=2",
    "network_filter.den:=[1, 2]",
)


def test_it_follows_its_neighbour_stays_light_and_drops_bad_messages(lab):
    from std_msgs.msg import Float64MultiArray, MultiArrayLayout, String

    from agreement_2dof.ros.transport.qos import LATCHED

    plant = Integrator(lab.ros, "me", 5.0)
    publisher, timer = neighbour(lab, lambda: 7.0)
    agent = start_agent(lab, *LONE)
    lab.wait(lambda: plant.value == pytest.approx(7, abs=0.01))
    assert "/scipy/" not in Path(f"/proc/{agent.pid}/maps").read_text()
    resident = Path(f"/proc/{agent.pid}/status").read_text().split("VmRSS:")[1].split()[0]
    assert int(resident) < 100 * 1024

    timer.cancel()
    header, calm = MultiArrayLayout(data_offset=4), len(plant.commands)

    def let_a_second_pass():
        ticks = lab.status("me")["ticks"]
        lab.wait(lambda: lab.status("me")["ticks"] > ticks + 20)

    # Each message is sent once, and the count is exact, so no case can pass on another's drop.
    lab.wait(lambda: lab.status("me")["unheard"] == ["other"])
    in_order = Float64MultiArray(layout=header, data=[0.0, 1, 9, 0, 7])
    publisher.publish(in_order)
    let_a_second_pass()
    assert lab.status("me")["dropped"] == 0
    topology = lab.ros.create_publisher(String, "/coordinator/topology", LATCHED)
    cases = [
        (publisher, in_order),  # now a repeat
        (publisher, Float64MultiArray(data=[math.nan])),
        (publisher, Float64MultiArray(data=[1e300])),
        (publisher, Float64MultiArray(data=[50.0, 50.0])),
        (publisher, Float64MultiArray(layout=header, data=[0.0, 1, 8, 0, 50])),  # out of order
        (publisher, Float64MultiArray(layout=header, data=[2.0, 1, 10, 0, 50])),  # another fleet's
        (topology, String(data='{"fleet": [[[')),
    ]
    for count, (sender, bad) in enumerate(cases, 1):
        sender.publish(bad)
        lab.wait(lambda count=count: lab.status("me")["dropped"] == count)
    let_a_second_pass()
    assert lab.status("me")["dropped"] == len(cases)
    assert max(map(abs, plant.commands[calm:])) < 0.2
    assert agent.poll() is None


def test_it_ticks_by_simulated_time_and_bears_a_pause_and_a_jump_back(lab):
    from rosgraph_msgs.msg import Clock
    from std_msgs.msg import String

    plant = Integrator(lab.ros, "me", 0.0)
    publisher, clock = lab.ros.create_publisher(Clock, "/clock", 1), {"ms": 1_000_000, "step": 0}

    def advance():
        clock["ms"] += clock["step"]
        message = Clock()
        message.clock.sec, message.clock.nanosec = clock["ms"] // 1000, clock["ms"] % 1000 * 10**6
        publisher.publish(message)

    lab.ros.create_timer(0.025, advance)
    start_agent(lab, *LONE[:3], "use_sim_time:=true")

    def wait_for_two_reports():
        reports = lab.heard(String, "/me/status")
        mark = len(reports)
        lab.wait(lambda: len(reports) >= mark + 2)

    # The first /clock message brings a tick, which must not find the neighbour yet.
    lab.wait(publisher.get_subscription_count)
    wait_for_two_reports()
    # It keeps its lead, so that only a restart of the law brings the command down.
    neighbour(lab, lambda: plant.value + 100)
    wait_for_two_reports()
    assert lab.status("me")["ticks"] == 0
    clock["step"] = 25
    lab.wait(lambda: plant.commands[-1] > 1)
    clock["step"] = 0
    lab.wait(lambda: plant.commands[-1] == 0 and not lab.status("me")["running"])
    # Ticks are 50 ms apart, and the first may come at once.
    assert lab.status("me")["ticks"] <= math.ceil((clock["ms"] - 1_000_000) / 50)
    paused = len(plant.commands)
    clock["step"] = 25
    lab.wait(lambda: plant.commands[-1] > 1)
    # The paper's filter starts from rest, so the first command after a restart is tiny.
    assert abs(next(command for command in plant.commands[paused:] if command)) < 0.5

    # The clock keeps going through the jump, since a pause would restart the law by itself.
    lab.wait(lambda: plant.commands[-1] > 5)
    jumped = len(plant.commands)
    clock["ms"] = 1000
    lab.wait(lambda: len(plant.commands) > jumped + 40 and plant.commands[-1] > 1)
    assert min(command for command in plant.commands[jumped:] if command) < 0.5


def test_it_commands_on_through_the_stop_of_another_scenarios_coordinator(lab):
    plant = Integrator(lab.ros, "me", 0.0)
    neighbour(lab, lambda: plant.value + 1)
    start_agent(lab, *LONE)
    lab.planned(make_scenario(agents=2), only="coordinator")
    lab.wait(lambda: plant.commands[-1] > 0.5 and lab.notice("run"))
    before = len(plant.commands)
    assert lab.call("stop").success
    lab.wait(lambda: lab.notice("run")["phase"] == "stopped")
    # The coordinator repeats its stop twice a second.
    stopped = len(plant.commands)
    lab.wait(lambda: len(plant.commands) > stopped + 40 or not plant.commands[-1])
    assert min(plant.commands[before:]) > 0
    assert lab.status("me")["state"] == "running"


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        (["controller.num:=2", "controller.den:=1"], "flip the sign"),
        (["scenario:=nominal"], "no agent 'me'"),
    ],
)
def test_bad_parameters_are_refused_with_their_cause(lab, parameters, cause):
    assert lab.status_of(start_agent(lab, *parameters)) == 2
    assert cause in lab.log
