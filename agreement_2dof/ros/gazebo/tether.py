"""Runs Gazebo so that it never outlives its run: ``python -m <this module> COMMAND…``.

``gz`` is a script that may start further processes, and it does not always pass a signal on to
them. So the command runs in a process group of its own, and that whole group is ended: on a signal,
when the command exits, and when the process that started this one is gone.
"""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import time

from ..parent_death import end_with_parent
from ..teardown import SIGNALS
from .installation import native_environment

#: Seconds that Gazebo gets to exit before it is killed. ``ros2 launch`` escalates after five.
_EXIT_TIMEOUT = 3.0
#: Seconds between checks of the command and of the parent.
_POLL_PERIOD = 0.05
#: A shell reports that a signal killed a process as this number plus the signal's.
_SIGNAL_STATUS = 128


def main(command: list[str]) -> int:
    """Run the command, and return its exit status, or 0 if it was asked to end."""
    caught: list[int] = []
    parent, own = os.getppid(), os.getpid()
    for number in SIGNALS:
        signal.signal(number, lambda number, _: caught.append(number))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
    # ros_gz_sim starts Gazebo's script through its interpreter.
    program = command[1] if command[0] == "ruby" else command[0]
    try:
        child = subprocess.Popen(
            command,
            env=native_environment(os.environ, program),
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=lambda: end_with_parent(own, signal.SIGKILL),
        )
    except OSError as error:
        print(f"gazebo: cannot start {command[0]}: {error.strerror}", file=sys.stderr)
        return 1
    while not caught and os.getppid() == parent and child.poll() is None:
        time.sleep(_POLL_PERIOD)
    status = child.returncode or 0
    _signal_group(child.pid, signal.SIGINT)
    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(_EXIT_TIMEOUT)
    _signal_group(child.pid, signal.SIGKILL)
    child.wait()
    return status if status >= 0 else _SIGNAL_STATUS - status


def _signal_group(group: int, number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
