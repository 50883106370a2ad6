"""Separate hosts, each a network namespace of this test's own, on a bridge in another."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest

from agreement_2dof import make_scenario
from support import lone_plant
from support.lab import Processes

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
