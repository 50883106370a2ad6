"""The ``run`` command. This process only supervises, and a child does the work that needs scipy."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError, RunError
from ..ros.bringup.environment import confined
from ..ros.bringup.process import Process
from ..ros.bringup.supervisor import require_programs, supervise
from ..ros.names import checked_namespace


def run(options: Namespace) -> int:
    """Run the fleet on ROS, and draw what it recorded even if the run then failed.

    Args:
        options: The scenario, the files to record in, the console, and ``run_fleet``'s switches.

    Returns:
        0. A failed run raises RunError.
    """
    if not options.watch and (options.port is not None or options.host is not None):
        raise InputError("--port and --host are the console's. Add --watch.")
    draws = options.report or options.plot
    with tempfile.TemporaryDirectory(prefix="agreement-") as folder:
        csv = options.csv or (str(Path(folder, "run.csv")) if draws else None)
        processes = _plan_in_child(options, csv)
        require_programs(processes)
        before = _modified_time(csv)
        confine = not (options.real or options.allow_network)
        try:
            with _console(options, confine) if options.watch else contextlib.nullcontext():
                supervise(processes, confine=confine, partial=options.only is not None)
        finally:
            if csv and _modified_time(csv) == before:
                print("Nothing was recorded, since the fleet never started.", file=sys.stderr)
            elif csv and draws:
                from ..recording.files import read_trace
                from .common import draw

                draw(options, read_trace(csv))
    return 0


@contextlib.contextmanager
def _console(options: Namespace, confine: bool) -> Iterator[None]:
    from ..console.address import open_address
    from ..console.child_process import console_in_child

    environment = confined(os.environ) if confine else os.environ
    address = open_address(options.host, options.port)
    with console_in_child(address, checked_namespace(options.namespace), environment):
        yield


def _plan_in_child(options: Namespace, csv: str | None) -> list[Process]:
    # File descriptors stay open because the scenario may be a pipe. The child gets its own session
    # so that Ctrl-C reaches only this process, which then ends the child.
    child = subprocess.run(
        [sys.executable, "-m", f"{__package__}.planner", json.dumps([vars(options), csv])],
        stdout=subprocess.PIPE,
        close_fds=False,
        start_new_session=True,
        check=False,
    )
    if child.returncode:
        raise RunError(f"Nothing was started, since planning ended with status {child.returncode}.")
    answer = json.loads(child.stdout.splitlines()[-1])
    if "error" in answer:
        raise (InputError if answer["bad_input"] else RunError)(answer["error"])
    return [Process(**fields) for fields in answer["processes"]]


def _modified_time(path: str | None) -> int | None:
    return Path(path).stat().st_mtime_ns if path and Path(path).exists() else None
