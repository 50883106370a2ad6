"""Exports the release that the benchmarks compare with, so that child processes can run it."""

import functools
import subprocess
import sys
import tempfile
from pathlib import Path

COMMIT = "782cf63"
#: The checkout that is being measured.
CHECKOUT = Path(__file__).resolve().parents[1]


class UnavailableError(Exception):
    """A benchmark cannot run, because its baseline is missing."""


@functools.cache
def _export():
    """The cache keeps the temporary folder alive until the interpreter exits."""
    command = ["git", "-C", CHECKOUT, "archive", COMMIT, "agreement_2dof", "config"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise UnavailableError(
            f"git cannot export the release {COMMIT}. Use a clone with the whole history, or run "
            "`git fetch --unshallow`."
        ) from None
    folder = tempfile.TemporaryDirectory(prefix=f"agreement-{COMMIT}-")
    subprocess.run(["tar", "-x", "-C", folder.name], input=archive, check=True)
    return folder


def release_folder():
    """Return a folder that holds the release's package."""
    return Path(_export().name).resolve()


def python_in(root):
    """Return the start of a command line whose Python imports the package from the folder `root`.

    The working folder is set too, because `python -m` searches it before PYTHONPATH.
    """
    return ["env", "-C", root, f"PYTHONPATH={root}", "OPENBLAS_NUM_THREADS=1", sys.executable]
