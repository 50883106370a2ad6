"""An agent that is started by hand, from ROS parameters, beside a user's own plant."""

import math
from pathlib import Path

import pytest

from support.lone_plant import Integrator

pytestmark = pytest.mark.ros


def start_agent(lab, *parameters):
    given = [word for parameter in parameters for word in ("-p", parameter)]
    return lab.node("agent", "--ros-args", "-r", "__ns:=/me", *given)


def neighbour(lab, value):
    from std_msgs.msg import Float64MultiArray

    publisher = lab.ros.create_publisher(Float64MultiArray, "/other/output", 1)
    timer = lab.ros.create_timer(0.1, lambda: publisher.publish(Float64MultiArray(data=[value])))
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

    from agreement_2dof.ros.transport.conversions import LATCHED

    plant = Integrator(lab.ros, "me", 5.0)
    publisher, timer = neighbour(lab, 7.0)
    agent = start_agent(lab, *LONE)
    lab.wait(lambda: plant.value == pytest.approx(7, abs=0.01))
    assert "/scipy/" not in Path(f"/proc/{agent.pid}/maps").read_text()
    resident = Path(f"/proc/{agent.pid}/status").read_text().split("VmRSS:")[1].split()[0]
    assert int(resident) < 100 * 1024

    timer.cancel()
    header, calm = MultiArrayLayout(data_offset=4), len(plant.commands)

    def send_until_dropped(send):
        before = lab.status("me")["dropped"]
        lab.wait(lambda: send() or lab.status("me")["dropped"] > before)

    in_order = Float64MultiArray(layout=header, data=[0.0, 1, 9, 0, 7])
    send_until_dropped(lambda: publisher.publish(in_order))  # all but the first are repeats
    for bad in [
        Float64MultiArray(data=[math.nan]),
        Float64MultiArray(data=[1e300]),
        Float64MultiArray(data=[50.0, 50.0]),
        Float64MultiArray(layout=header, data=[0.0, 1, 8, 0, 50]),  # out of order
        Float64MultiArray(layout=header, data=[2.0, 1, 10, 0, 50]),  # another scenario's
    ]:
        send_until_dropped(lambda bad=bad: publisher.publish(bad))
    topology = lab.ros.create_publisher(String, "/coordinator/topology", LATCHED)
    send_until_dropped(lambda: topology.publish(String(data='{"fleet": [[[')))
    assert max(map(abs, plant.commands[calm:])) < 0.2
    assert agent.poll() is None


def test_it_ticks_by_simulated_time_and_bears_a_pause_and_a_jump_back(lab):
    from rosgraph_msgs.msg import Clock

    plant = Integrator(lab.ros, "me", 0.0)
    neighbour(lab, 100.0)
    publisher, clock = lab.ros.create_publisher(Clock, "/clock", 1), {"ms": 1_000_000, "step": 0}

    def advance():
        clock["ms"] += clock["step"]
        message = Clock()
        message.clock.sec, message.clock.nanosec = clock["ms"] // 1000, clock["ms"] % 1000 * 10**6
        publisher.publish(message)

    lab.ros.create_timer(0.025, advance)
    start_agent(lab, *LONE[:3], "use_sim_time:=true")
    assert lab.status("me")["ticks"] == 0
    clock["step"] = 25
    lab.wait(lambda: plant.commands[-1] > 1)
    clock["step"] = 0
    lab.wait(lambda: plant.commands[-1] == 0 and not lab.status("me")["running"])
    assert lab.status("me")["ticks"] <= (clock["ms"] - 1_000_000) / 50
    paused = len(plant.commands)
    clock.update(ms=1000, step=25)
    lab.wait(lambda: plant.commands[-1] > 1)
    # The paper's filter starts from rest, so the first command after the jump is tiny.
    assert abs(next(command for command in plant.commands[paused:] if command)) < 0.5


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
