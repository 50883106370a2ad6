"""Separate hosts, each a network namespace of this test's own, on a bridge in another."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from agreement_2dof import make_scenario
from support import lone_plant, lone_robot
from support.lab import Processes
from support.random_floors import clearance

pytestmark = pytest.mark.ros
HOSTS = {"h1": {"a1": 0}, "h2": {"a2": 10}, "h3": {"a3": 100, "a4": 110}}


def inside(host):
    return ["ip", "netns", "exec", f"agreement{os.getpid()}{host}"]


def shell(host, command):
    subprocess.run([*inside(host), *command.split()], check=True, capture_output=True)


def open_to_the_bridge(processes):
    """The namespaces confine discovery here. Shared memory would pass their walls."""
    processes.environment.pop("ROS_LOCALHOST_ONLY", None)
    processes.environment.update(
        ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET", FASTDDS_BUILTIN_TRANSPORTS="UDPv4"
    )


@pytest.fixture
def hosts():
    pytest.importorskip("rclpy", reason="rclpy is not installed; see the extra [ros]")
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("network namespaces with packet loss need iproute2 and nftables")
    with contextlib.ExitStack() as stack:
        try:
            for host in ["switch", *HOSTS]:
                subprocess.run(
                    ["ip", "netns", "add", inside(host)[-1]], check=True, capture_output=True
                )
                stack.callback(subprocess.run, ["ip", "netns", "delete", inside(host)[-1]])
            shell("switch", "ip link add bridge0 up type bridge mcast_snooping 0")
            shell("switch", "nft add table inet probe")
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces cannot be made here: {error.stderr.decode().strip()}")
        for number, host in enumerate(HOSTS, 1):
            shell("switch", f"ip link add {host} type veth peer name wire netns {inside(host)[-1]}")
            shell("switch", f"ip link set {host} master bridge0 up")
            for command in (
                "ip link set lo up",
                f"ip address add 10.77.0.{number}/24 dev wire",
                "ip link set wire up",
                "ip route add 224.0.0.0/4 dev wire",
                "nft add table inet faults",
                "nft add chain inet faults input { type filter hook input priority 0 ; }",
                "nft add rule inet faults input iif wire numgen random mod 100 < 15 counter drop",
            ):
                shell(host, command)
        yield


def test_a_partition_splits_the_fleet_and_healing_joins_it(hosts, tmp_path):
    scenario = make_scenario(
        agents=["a1", "a2", "a3", "a4"],
        rate=20,
        graph={"edges": [["a1", "a2"], ["a2", "a3", 0.5], ["a3", "a4"]]},
        protocol={"network_filter": {"num": [1], "den": [0.6, 1]}},
        defaults={"controller": {"num": [-2], "den": [1]}},
    )

    def values(*names):
        files = [tmp_path / name for name in names]
        return [float(file.read_text()) if file.exists() else np.nan for file in files]

    with Processes(tmp_path) as processes:
        open_to_the_bridge(processes)
        processes.planned(scenario, inside("h1"), real=True, start=True, only="coordinator")
        for host, plants in HOSTS.items():
            pairs = [f"{name}={value}" for name, value in plants.items()]
            processes.start(*inside(host), sys.executable, lone_plant.__file__, tmp_path, *pairs)
            for name in plants:
                processes.planned(scenario, inside(host), real=True, only=name)
        processes.wait(lambda: values("a1")[0] > 1 and values("a3")[0] < 99, timeout=200)
        shell("switch", "ip link set h3 nomaster")
        processes.wait(lambda: "a2 does not hear a3" in processes.log)
        processes.wait(
            lambda: np.ptp(values("a1", "a2")) < 0.05 and np.ptp(values("a3", "a4")) < 0.05
        )
        assert np.ptp(values("a2", "a3")) > 1
        shell("switch", "ip link set h3 master bridge0")
        processes.wait(lambda: np.ptp(values("a1", "a2", "a3", "a4")) < 0.1, timeout=200)
    counters = subprocess.check_output([*inside("h2"), "nft", "list", "ruleset"], text=True)
    assert int(counters.split("packets ")[1].split()[0]) > 0


_LOOK = """
import rclpy, sys, time
rclpy.init()
node = rclpy.create_node("look")
while "/near/output" not in dict(node.get_topic_names_and_types()):
    time.sleep(0.1)
time.sleep(3)
sys.exit("/far/output" in dict(node.get_topic_names_and_types()))
"""


def test_a_simulated_fleet_is_unseen_from_another_host_unless_allowed(hosts, tmp_path):
    for name in ("near", "far"):
        (tmp_path / f"{name}.yaml").write_text(f"agents: [{name}]")
    with Processes(tmp_path) as processes:
        open_to_the_bridge(processes)
        command = [sys.executable, "-m", "agreement_2dof", "run"]
        confined = processes.start(*inside("h1"), *command, tmp_path / "far.yaml")
        processes.wait(lambda: "s: started" in processes.log)
        allowed = processes.start(
            *inside("h3"), *command, tmp_path / "near.yaml", "--allow-network"
        )
        assert processes.status_of(processes.start(*inside("h2"), sys.executable, "-c", _LOOK)) == 0
        for run in (confined, allowed):
            run.send_signal(signal.SIGINT)
            assert processes.status_of(run) == 0


@pytest.fixture
def packets(hosts):
    """Returns how many UDP packets have left h1."""

    def count():
        counters = subprocess.check_output([*inside("h1"), "nft", "list", "chain", *chain.split()])
        return int(counters.split(b"packets ")[1].split()[0])

    chain = "inet faults output"
    shell("h1", f"nft add chain {chain} {{ type filter hook output priority 0 ; }}")
    shell("h1", f"nft add rule {chain} oif wire meta l4proto udp counter")
    return count


def test_a_simulated_fleet_sends_no_packet_off_its_machine_unless_allowed(packets, tmp_path):
    with Processes(tmp_path) as processes:
        open_to_the_bridge(processes)
        command = [*inside("h1"), sys.executable, "-m", "agreement_2dof", "run", "rendezvous"]
        assert processes.status_of(processes.start(*command, "--duration", 2)) == 0
        assert packets() == 0
        processes.start(*command, "--allow-network")
        processes.wait(packets)


def test_a_real_fleet_that_is_kept_to_its_machine_sends_no_packet_off_it(packets, tmp_path):
    scenario = make_scenario(agents={"a": {"robot": "turtlebot3_burger", "pose": [0, 0, 0]}})
    with Processes(tmp_path) as processes:
        processes.start(*inside("h1"), sys.executable, lone_robot.__file__, tmp_path, "a", 0, 0, 0)
        processes.planned(scenario, inside("h1"), real=True, start=True)
        processes.wait(lambda: "s: started" in processes.log and "guarding" in processes.log)
        command = [*inside("h1"), sys.executable, "-m", "agreement_2dof", "fleet", "stop"]
        for options in ([], ["--timeout", "60"]):  # with either profile
            status = processes.status_of(processes.start(*command, *options))
        assert (status, packets()) == (0, 0)
        open_to_the_bridge(processes)
        processes.node("watchdog", "b", prefix=inside("h1"))
        processes.wait(packets)


#: By robot: its host, its pose and its slot. a and b change places, head on.
CROSSING = {
    "a": ("h1", [-0.8, 0, 0], [0.8, 0]),
    "b": ("h2", [0.8, 0, np.pi], [-0.8, 0]),
    "c": ("h3", [0, 1.5, 0], [0, 1.5]),
}


class CrossingRobots:
    """Each robot has its driver and its agent on its own host. The coordinator is on c's."""

    def __init__(self, processes):
        self._processes = processes
        agents = {
            name: {"pose": pose, "offset": slot} for name, (_, pose, slot) in CROSSING.items()
        }
        # c stays put, so that a's slot lies beyond b even while b is unheard.
        agents["c"]["leader"] = [0, 1.5]
        defaults = {"robot": "turtlebot3_burger", "pose_timeout": 3}
        scenario = make_scenario(agents=agents, defaults=defaults)
        open_to_the_bridge(processes)
        processes.planned(scenario, inside("h3"), real=True, start=True, only="coordinator")
        for name, (host, pose, _) in CROSSING.items():
            script = [sys.executable, lone_robot.__file__]
            processes.start(*inside(host), *script, processes.folder, name, *pose)
            processes.planned(scenario, inside(host), real=True, only=name, without=["watchdog"])
        processes.wait(lambda: all(len(self.track(name)) for name in CROSSING))
        processes.wait(lambda: self.track("a")[-1, 1] > -0.7 and self.track("b")[-1, 1] < 0.7, 200)

    def track(self, name):
        return lone_robot.track(self._processes.folder, name)

    def assert_they_finish_with_no_contact(self):
        slots = np.array([slot for _, _, slot in CROSSING.values()])

        def formed():
            shared = np.array([self.track(name)[-1, 1:3] for name in CROSSING]) - slots
            return np.linalg.norm(shared - shared.mean(axis=0), axis=1).max() < 0.05

        self._processes.wait(lambda: formed() or time.sleep(0.2), timeout=200)
        tracks = [self.track(name) for name in CROSSING]
        t = tracks[0][:, 0]
        places = [[np.interp(t, each[:, 0], each[:, axis]) for axis in (1, 2)] for each in tracks]
        assert clearance(np.transpose(places, (2, 0, 1)), [0.124] * 3) > 0


def test_robots_that_meet_head_on_across_a_split_never_touch_and_finish_once_it_heals(
    hosts, tmp_path
):
    with Processes(tmp_path) as processes:
        robots = CrossingRobots(processes)
        shell("switch", "ip link set h2 nomaster")
        split = len(robots.track("b"))
        # Eight seconds of the driver's steps, in which a has the time to run into b.
        processes.wait(lambda: len(robots.track("b")) > split + 160 or time.sleep(0.2))
        assert not robots.track("b")[split + 60 :, 3].any(), "the minority drove on"
        assert robots.track("a")[-1, 1] > -0.3, "the majority did not drive on"
        shell("switch", "ip link set h2 master bridge0")
        robots.assert_they_finish_with_no_contact()


def test_robots_whose_link_is_cut_pass_each_other_on_the_word_of_a_third(hosts, tmp_path):
    with Processes(tmp_path) as processes:
        robots = CrossingRobots(processes)
        shell("h1", "nft add rule inet faults input ip saddr 10.77.0.2 drop")
        shell("h2", "nft add rule inet faults input ip saddr 10.77.0.1 drop")
        processes.wait(lambda: "a does not hear b" in processes.log)
        robots.assert_they_finish_with_no_contact()
