"""Real nodes over real DDS, on a domain that no other test uses."""

import contextlib
import fcntl
import itertools
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from agreement_2dof.ros.bringup.environment import confined
from agreement_2dof.ros.fastdds import default_profile

_domains = itertools.count(os.getpid())


def confine_this_process():
    environment = confined(os.environ)
    os.environ.clear()
    os.environ.update(environment, **default_profile(environment))


def claim_domain():
    """Return a domain id, and the open lock file that keeps it ours."""
    while True:
        domain = 30 + next(_domains) % 70
        lock = Path(tempfile.gettempdir(), f"agreement-test-{os.getuid()}-{domain}.lock").open("w")  # noqa: SIM115
        with contextlib.suppress(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return domain, lock
        lock.close()


def written_to(path):
    """Return a file's text so far. A command first makes and removes it, to see that it can."""
    with contextlib.suppress(FileNotFoundError):
        return path.read_text()
    return ""


def children_of(pid):
    return [int(word) for word in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def arguments_of(pid):
    """Return a process's command line. It is empty while the process starts, and once it ends."""
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/cmdline").read_text().split("\0")[:-1]
    return []


def is_alive(pid):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


class Processes:
    """Starts processes with their output in one log, and ends them all."""

    def __init__(self, folder, quiet=False):
        self.folder, self._quiet = folder, quiet
        self.environment = {**os.environ, "ROS_LOG_DIR": str(folder / "ros")}
        self._started = []
        self._log = folder / "processes.log"
        self._log.touch()

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def start(self, *command):
        with self._log.open("a") as log:
            popen = subprocess.Popen(
                list(map(str, command)),
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._started.append(popen)
        return popen

    def agreement(self, *arguments):
        return self.start(sys.executable, "-m", "agreement_2dof", *arguments)

    def node(self, executable, *arguments, prefix=()):
        return self.start(
            *prefix, sys.executable, "-m", "agreement_2dof.ros.main", executable, *arguments
        )

    def planned(self, scenario, prefix=(), without=(), **options):
        """Start the process plan with no runner, and return each process by its label."""
        from agreement_2dof.ros.bringup.plan import plan

        folder = Path(tempfile.mkdtemp(dir=self.folder))
        return {
            process.label: self.node(process.executable, *process.arguments(folder), prefix=prefix)
            for process in plan(scenario, **options)
            if process.executable not in without
        }

    def wait(self, condition, timeout=90):
        """Return the condition's value once it is true. The timeout only ends a hung test."""
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            assert time.monotonic() < deadline, f"gave up waiting; the log is:\n{self.log}"
            time.sleep(0.02)
        return value

    def child_of(self, popen, *words):
        """Wait for the one child of a process that has all of these arguments, and return its id.

        An argument that is a path counts by its file name. The wait is needed even if the parent
        has already announced the child, since `Popen` returns before Linux shows a command line.
        """

        def matches(pid):
            return set(words) <= {Path(argument).name for argument in arguments_of(pid)}

        (pid,) = self.wait(lambda: list(filter(matches, children_of(popen.pid))))
        return pid

    def status_of(self, popen, timeout=120):
        self.wait(lambda: popen.poll() is not None, timeout)
        return popen.returncode

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        for popen in self._started:
            popen.send_signal(signal.SIGTERM)
        for popen in self._started:
            try:
                popen.wait(15)
            except subprocess.TimeoutExpired:
                popen.kill()
                popen.wait()
        if failure or not self._quiet:
            print(self.log)
        assert "Traceback" not in self.log


class Lab(Processes):
    """Processes, and a node in this one that watches and pokes them."""

    def __init__(self, folder, quiet=False):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        if os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") != "LOCALHOST":
            raise RuntimeError("Call confine_this_process() first, or DDS leaves this machine.")
        super().__init__(folder, quiet)
        self.domain, self._lock = claim_domain()
        self.environment["ROS_DOMAIN_ID"] = str(self.domain)
        self.context = rclpy.Context()
        self.context.init(args=[], domain_id=self.domain)
        self.ros = rclpy.create_node("lab", context=self.context, enable_rosout=False)
        self._executor = SingleThreadedExecutor(context=self.context)
        self._executor.add_node(self.ros)
        self._heard, self._clients = {}, {}
        self._closing = False
        self._thread = threading.Thread(target=self._spin)
        self._thread.start()

    def _spin(self):
        # This thread plays the robots. If other tests slow it, agents find their wheels too slow.
        with contextlib.suppress(PermissionError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), -15)
        while not self._closing:
            self._executor.spin_once(timeout_sec=0.1)

    def heard(self, kind, topic, latched=False):
        """Return the growing list of a topic's messages."""
        from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data

        if topic not in self._heard:
            kept = QoSProfile(depth=50, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            self._heard[topic] = []
            qos = kept if latched else qos_profile_sensor_data
            self.ros.create_subscription(kind, topic, self._heard[topic].append, qos)
        return self._heard[topic]

    def latest(self, topic, latched=False):
        """Return the last JSON text on a topic, decoded."""
        from std_msgs.msg import String

        return json.loads(self.wait(lambda: self.heard(String, topic, latched))[-1].data)

    def status(self, name):
        return self.latest(f"/{name}/status")

    def notice(self, part):
        return self.latest(f"/coordinator/{part}", latched=True)[part]

    def output(self, name, topic="output"):
        from std_msgs.msg import Float64MultiArray

        message = self.wait(lambda: self.heard(Float64MultiArray, f"/{name}/{topic}"))[-1]
        return list(message.data[message.layout.data_offset :])

    def request(self, kind, service, request):
        """DDS can lose the first reply to a new client, so an unanswered request is sent again."""
        if service not in self._clients:
            self._clients[service] = self.ros.create_client(kind, service)
        client = self._clients[service]

        def answer():
            self.wait(client.service_is_ready)
            done = threading.Event()
            future = client.call_async(request)
            future.add_done_callback(lambda _: done.set())
            return done.wait(3) and future.result()

        return self.wait(answer)

    def call(self, service, namespace=""):
        from std_srvs.srv import Trigger

        return self.request(Trigger, f"{namespace}/coordinator/{service}", Trigger.Request())

    def start_fleet(self):
        self.wait(lambda: self.call("start").success or time.sleep(0.2))

    def set(self, name, value):
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self.request(SetParameters, "/coordinator/set_parameters", request).results[0]

    def __exit__(self, *failure):
        try:
            super().__exit__(*failure)
        finally:
            self._closing = True
            self._thread.join()
            self._executor.shutdown()
            self.ros.destroy_node()
            self.context.shutdown()
            self._lock.close()
