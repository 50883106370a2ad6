"""The life of a node process: ``python -m agreement_2dof.ros.main EXECUTABLE [NAMESPACE…]``.

rclpy's own signal handlers would close ROS before a zero command could be sent. Ours only take
note, and are in place before anything slow is imported. Until ROS starts there is nothing to leave
safe, so a signal does not wait for the imports, which can take longer than a runner's patience.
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

#: Seconds that ROS gets to shut down. `ros2 launch` starts to send harder signals after five.
_TEARDOWN = 4
#: Up to this many nodes in a process keep their parameter services and ``/rosout``.
_FEW = 2
_NODES = {
    "agent": "AgentNode",
    "coordinator": "Coordinator",
    "plant_simulator": "PlantSimulator",
    "watchdog": "Watchdog",
}


def main(executable: str, arguments: list[str]) -> int:
    """Run a node of the kind ``executable``, or one for each namespace in ``arguments``.

    Returns the exit status.
    """
    caught: list[int] = []

    def note(number: int, _: object) -> None:
        caught.append(number)

    for number in SIGNALS:
        # A coordinator needs its parameters to say that the run goes on without it.
        hands_over = executable == "coordinator" and number != signal.SIGINT
        signal.signal(number, note if hands_over else lambda *_: os._exit(0))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
    # A node's matrices are tiny, and idle BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.update(default_profile(os.environ))
    status = 1
    with contextlib.ExitStack() as teardown:
        try:
            module = importlib.import_module(f".nodes.{executable}", __package__)
            for number in SIGNALS:
                signal.signal(number, note)
            node_type = getattr(module, _NODES[executable])
            status = _run(executable, node_type, arguments, caught, teardown)
        except (InputError, RunError, OSError) as error:
            print(f"{executable}: {error}", file=sys.stderr)
            status = 2 if isinstance(error, InputError) else 1
        except Exception:  # said now, since the teardown may never return
            sys.excepthook(*sys.exc_info())
        # The interpreter restores the default handlers as it ends, and a late signal would kill it.
        for number in SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        # The robots are stopped and the recording is closed, so the outcome is settled.
        exit_after(_TEARDOWN, status)
    return status


def _run(
    executable: str,
    node_type: type,
    arguments: list[str],
    caught: list[int],
    teardown: contextlib.ExitStack,
) -> int:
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
    lean = {"start_parameter_services": False, "enable_rosout": False} if len(names) > _FEW else {}
    nodes: list[TickingNode] = []
    teardown.callback(rclpy.try_shutdown)
    # A node's own remapping outranks the process's, which launch adds under PushRosNamespace.
    remappings = [["--ros-args", "-r", f"__ns:={checked_namespace(name) or '/'}"] for name in names]
    for remapping in remappings or [[]]:
        nodes.append(node_type(cli_args=remapping, lead=nodes[0] if nodes else None, **lean))
        teardown.callback(nodes[-1].destroy_node)
    with contextlib.ExitStack() as closing:
        for node in nodes:
            closing.callback(lambda node=node: node.close(caught[0] if caught else None))  # type: ignore[misc]
        gc.freeze()  # a full collection of all that start-up made would take a tick
        spin(nodes, lambda: bool(caught))
    return max(node.finished or 0 for node in nodes)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
