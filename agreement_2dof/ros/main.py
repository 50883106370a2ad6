"""Runs a node process: ``python -m agreement_2dof.ros.main EXECUTABLE [NAMESPACE…]``.

rclpy's signal handlers would shut ROS down before a zero command could be sent. So this module
installs its own handlers, which only record the signal, before anything slow is imported. Until ROS
has started no robot needs stopping, so a signal during the imports exits at once. The imports can
take longer than a supervisor waits.
"""

from __future__ import annotations

import contextlib
import gc
import importlib
import os
import signal
import sys

from ..errors import InputError, RunError
from .fastdds import default_profile
from .names import checked_namespace
from .teardown import SIGNALS, exit_after

#: Seconds that ROS gets to shut down. ``ros2 launch`` escalates its signals after five.
_TEARDOWN_TIMEOUT = 4
#: In a process with more nodes than this, the nodes have no parameter services and no ``/rosout``.
_MAX_NODES_WITH_SERVICES = 2
_NODE_CLASSES = {
    "agent": "AgentNode",
    "coordinator": "Coordinator",
    "gazebo_bridge": "GazeboBridge",
    "plant_simulator": "PlantSimulator",
    "watchdog": "Watchdog",
}


def main(executable: str, arguments: list[str]) -> int:
    """Run one node for each namespace in the arguments, and return the exit status.

    Without a namespace, a single node is run.
    """
    caught: list[int] = []

    def record_signal(number: int, _: object) -> None:
        caught.append(number)

    for number in SIGNALS:
        # A coordinator must read its parameters before it can report a handover.
        hands_over = executable == "coordinator" and number != signal.SIGINT
        signal.signal(number, record_signal if hands_over else lambda *_: os._exit(0))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
    # A node's matrices are tiny, and idle BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.update(default_profile(os.environ))
    status = 1
    with contextlib.ExitStack() as teardown:
        try:
            module = importlib.import_module(f".nodes.{executable}", __package__)
            for number in SIGNALS:
                signal.signal(number, record_signal)
            node_type = getattr(module, _NODE_CLASSES[executable])
            status = _run(executable, node_type, arguments, caught, teardown)
        except (InputError, RunError, OSError) as error:
            print(f"{executable}: {error}", file=sys.stderr)
            status = 2 if isinstance(error, InputError) else 1
        except Exception:  # printed now, since the teardown may never return
            sys.excepthook(*sys.exc_info())
        # The interpreter restores the default handlers as it ends, and a late signal would kill it.
        for number in SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        # The robots are stopped and the recording is closed, so a forced exit loses nothing.
        exit_after(_TEARDOWN_TIMEOUT, status)
    return status


def _run(
    executable: str,
    node_type: type,
    arguments: list[str],
    caught: list[int],
    teardown: contextlib.ExitStack,
) -> int:
    """Start ROS, create the nodes, and tick them until they finish or a signal is caught."""
    import rclpy
    from rclpy.signals import SignalHandlerOptions
    from rclpy.utilities import remove_ros_args

    from .transport.loop import spin
    from .transport.middleware import configure_middleware
    from .transport.ticking import TickingNode

    configure_middleware()
    try:
        rclpy.init(args=[executable, *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS refused its arguments or environment: {error}") from None
    names = remove_ros_args([executable, *arguments])[1:]
    # Each node's parameter services cost every other process discovery time and memory.
    options = (
        {"start_parameter_services": False, "enable_rosout": False}
        if len(names) > _MAX_NODES_WITH_SERVICES
        else {}
    )
    nodes: list[TickingNode] = []
    teardown.callback(rclpy.try_shutdown)
    # A node's own remapping overrides the process's, which launch adds under PushRosNamespace.
    remappings = [["--ros-args", "-r", f"__ns:={checked_namespace(name) or '/'}"] for name in names]
    for remapping in remappings or [[]]:
        nodes.append(node_type(cli_args=remapping, primary=nodes[0] if nodes else None, **options))
        teardown.callback(nodes[-1].destroy_node)
    with contextlib.ExitStack() as closing:
        for node in nodes:
            closing.callback(lambda node=node: node.close(caught[0] if caught else None))  # type: ignore[misc]
        gc.freeze()  # a full garbage collection of the start-up's objects would take a whole tick
        spin(nodes, lambda: bool(caught))
    return max(node.exit_status or 0 for node in nodes)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
