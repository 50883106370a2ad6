"""Runs the console in a child process during a run. The runner loads this, so it imports little."""

from __future__ import annotations

import contextlib
import json
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping

from .address import Address

#: Time that the console gets to exit before it is killed, s.
_EXIT_TIMEOUT = 3.0


@contextlib.contextmanager
def console_in_child(
    address: Address, namespace: str, environment: Mapping[str, str]
) -> Iterator[None]:
    """Serve a console while the block runs. If it dies, that is reported and the run goes on.

    The console exits when its standard input closes, and therefore also if this process is killed.
    The token is sent through that pipe, since other users can read a command line.

    Args:
        address: Where to serve. The socket is handed to the child, and closed in this process.
        namespace: The fleet's namespace.
        environment: The environment variables of the fleet's nodes.
    """
    descriptor = address.listening.fileno()
    given = {
        "socket": descriptor,
        "host": address.host,
        "token": address.token,
        "namespace": namespace,
    }
    child = subprocess.Popen(
        [sys.executable, "-m", f"{__package__}.main"],
        env={"OPENBLAS_NUM_THREADS": "1", **environment},
        stdin=subprocess.PIPE,
        pass_fds=[descriptor],
        start_new_session=True,
        bufsize=0,
    )
    assert child.stdin

    def report_death(*_: object) -> None:
        if child.returncode is None and child.poll() is not None:
            command = f"agreement watch --namespace {namespace}" if namespace else "agreement watch"
            print(
                f"agreement: the console has ended, but not the run. `{command}` serves another. "
                "For a simulated fleet, first run the `export` line above.",
                file=sys.stderr,
            )

    previous_handler = signal.signal(signal.SIGCHLD, report_death)
    try:
        child.stdin.write(f"{json.dumps(given)}\n".encode())
        address.announce()
        address.listening.close()
        yield
    finally:
        signal.signal(signal.SIGCHLD, previous_handler)
        child.stdin.close()
        try:
            child.wait(_EXIT_TIMEOUT)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
