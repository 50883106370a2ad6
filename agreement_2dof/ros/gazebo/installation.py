"""Finds Gazebo and its Python bindings, and prepares the environment that they run in."""

from __future__ import annotations

import os
import secrets
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from ...errors import RunError

#: The script that runs beside Gazebo, under a Python that has Gazebo's bindings.
ENDPOINT_SCRIPT = Path(__file__).with_name("endpoint.py")
#: The module through which Gazebo is started, so that it ends with its run.
TETHER = f"{__package__}.tether"
_INSTALL_HINT = (
    "In a checkout, `make gazebo` installs it. Or run `conda create -n gazebo -c conda-forge "
    "gz-sim=10 gz-transport-python`, and add that environment's bin folder to the end of PATH."
)
#: Seconds that a Python gets to import the bindings. The first import reads large libraries.
_IMPORT_TIMEOUT = 60
#: Variables that would make Gazebo's transport reach other machines.
REMOTE_VARIABLES = "GZ_RELAY", "IGN_RELAY", "GZ_TRANSPORT_IMPLEMENTATION"
#: The variables that hold Gazebo's address and its partition. Fortress reads the last two.
LOOPBACK_VARIABLES = "GZ_IP", "GZ_PARTITION", "IGN_IP", "IGN_PARTITION"
#: The resources of conda-forge's Gazebo, which only the activation of its environment announces.
_CONDA_RESOURCES = {"OGRE_RESOURCE_PATH": "lib/OGRE", "OGRE2_RESOURCE_PATH": "lib/OGRE-Next"}


def find_gazebo(environment: Mapping[str, str]) -> Path:
    """Return the ``gz`` command on the PATH, or raise RunError with installation advice."""
    found = shutil.which("gz", path=environment.get("PATH"))
    if found is None:
        raise RunError(f"This needs Gazebo, and there is no `gz` on the PATH. {_INSTALL_HINT}")
    return Path(found).absolute()


def find_bindings(environment: Mapping[str, str]) -> str:
    """Return a Python that can import Gazebo's bindings, or raise RunError with advice.

    That need not be the Python that runs ROS. The one that was installed with Gazebo is preferred.
    """
    gazebo = find_gazebo(environment)
    pythons = gazebo.resolve().with_name("python3"), Path(sys.executable), Path("/usr/bin/python3")
    for python in filter(Path.exists, pythons):
        try:
            subprocess.run(
                [python, ENDPOINT_SCRIPT, "--check"],
                env=native_environment(environment),
                capture_output=True,
                timeout=_IMPORT_TIMEOUT,
                check=True,
            )
        except (OSError, subprocess.SubprocessError):
            continue
        return str(python)
    raise RunError(
        f"The Gazebo at {gazebo} has no Python bindings, which `agreement run --gazebo` needs. "
        "In a ROS workspace, use gazebo.launch.py instead. Otherwise install a Gazebo that has "
        f"them. {_INSTALL_HINT}"
    )


def uses_fortress(environment: Mapping[str, str]) -> bool:
    """Return whether ``ros_gz`` runs Gazebo Fortress here, as it does by default on Humble."""
    has_fortress = shutil.which("ign", path=environment.get("PATH")) is not None
    return has_fortress and environment.get("ROS_DISTRO") == "humble"


def require_display(environment: Mapping[str, str]) -> None:
    """Raise RunError if there is no display on which Gazebo could open its window."""
    if sys.platform == "linux" and not any(map(environment.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        raise RunError(
            "Gazebo's window needs a display, and DISPLAY is not set. Run without the window, and "
            "look at the fleet with `agreement watch`."
        )


def on_loopback(environment: Mapping[str, str]) -> dict[str, str]:
    """Return a copy of the environment in which Gazebo's traffic stays on this machine.

    A run gets a partition of its own, so that it never meets another Gazebo, unless the user has
    chosen one.
    """
    result = {name: value for name, value in environment.items() if name not in REMOTE_VARIABLES}
    chosen = environment.get("GZ_PARTITION") or environment.get("IGN_PARTITION")
    partition = chosen or f"agreement_{secrets.token_hex(4)}"
    return result | dict(zip(LOOPBACK_VARIABLES, ["127.0.0.1", partition] * 2, strict=True))


def gazebo_hint(environment: Mapping[str, str]) -> str:
    """Return the command with which a second terminal can reach the Gazebo of this environment."""
    exports = (f"{name}={shlex.quote(environment[name])}" for name in ("GZ_IP", "GZ_PARTITION"))
    return f"To reach Gazebo with `gz`, first run:\n  export {' '.join(exports)}"


def native_environment(environment: Mapping[str, str], program: str = "gz") -> dict[str, str]:
    """Return a copy of the environment for Gazebo's own programs.

    The ROS wheels put their libraries first on the library path, where they would shadow Gazebo's.
    And a Gazebo from conda-forge is made to work without activating its environment.
    ``program`` is the name or the path of Gazebo's command.
    """
    result = dict(environment)
    if result.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None):
        folders = result.get("LD_LIBRARY_PATH", "").split(os.pathsep)
        kept = (each for each in folders if each and not Path(each).is_relative_to(sys.prefix))
        result["LD_LIBRARY_PATH"] = os.pathsep.join(kept)
    gazebo = shutil.which(program, path=environment.get("PATH"))
    if gazebo and ((prefix := Path(gazebo).resolve().parents[1]) / "conda-meta").is_dir():
        result["PATH"] = os.pathsep.join([str(prefix / "bin"), result.get("PATH", os.defpath)])
        for name, folder in _CONDA_RESOURCES.items():
            result.setdefault(name, str(prefix / folder))
    return result
