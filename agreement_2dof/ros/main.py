"""The life of a node process: ``python -m agreement_2dof.ros.main EXECUTABLE [NAME…]``.

rclpy's own signal handlers would close ROS before a zero command could be sent. Ours only take
note, and are in place before anything slow is imported.
"""

from __future__ import annotations

import contextlib
import importlib
import os
import signal
import sys

from ..errors import InputError, RunError

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
#: Seconds that ROS gets to shut down.
_TEARDOWN = 8
_NODES = {
    "agent": "AgentNode",
    "coordinator": "Coordinator",
    "plant_simulator": "PlantSimulator",
    "watchdog": "Watchdog",
}


def main(executable: str, arguments: list[str]) -> int:
    """Run one node, or one for each name in ``arguments``, and return the exit status."""
    caught: list[int] = []
    for number in SIGNALS:
        signal.signal(number, lambda number, _: caught.append(number))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
    # A node's matrices are tiny, and idle BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        return _run(executable, arguments, caught)
    except (InputError, RunError, OSError) as error:
        print(f"{executable}: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    finally:
        # The interpreter restores the default handlers as it ends, and a late signal would kill it.
        for number in SIGNALS:
            signal.signal(number, signal.SIG_IGN)


def _run(executable: str, arguments: list[str], caught: list[int]) -> int:
    import rclpy
    from rclpy.signals import SignalHandlerOptions
    from rclpy.utilities import remove_ros_args

    from .transport.ticking import TickingNode, spin

    node_type = getattr(
        importlib.import_module(f".nodes.{executable}", __package__), _NODES[executable]
    )
    try:
        rclpy.init(args=[executable, *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS refused its arguments or environment: {error}") from None
    names = remove_ros_args([executable, *arguments])[1:]
    # Each node's parameter services cost every other process discovery time and memory.
    lean = {"start_parameter_services": False, "enable_rosout": False} if len(names) > 1 else {}
    nodes: list[TickingNode] = []
    with contextlib.ExitStack() as stack:
        stack.callback(rclpy.try_shutdown)
        for options in [{"namespace": f"/{name}", **lean} for name in names] or [{}]:
            nodes.append(node_type(**options))
            stack.callback(nodes[-1].destroy_node)
        # Fast DDS can deadlock as a node is destroyed. The robots are stopped by then, and the
        # alarm's default action ends the process even so.
        stack.callback(signal.alarm, _TEARDOWN)
        with contextlib.ExitStack() as closing:
            for node in nodes:
                closing.callback(lambda node=node: node.close(caught[0] if caught else None))  # type: ignore[misc]
            spin(nodes, lambda: bool(caught))
    return max(node.finished or 0 for node in nodes)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
