"""Parses the command line. It imports nothing slow, so that ``--help`` answers at once."""

from __future__ import annotations

import argparse
import importlib
import json
import os
import signal
import sys
from collections.abc import Sequence

from .. import __version__
from ..errors import InputError, RunError
from .fleet_parser import add_fleet_actions

#: The commands that have their own module. Most of them have to start fast or use little memory.
_OWN_MODULE = "run", "watch", "fleet", "design", "world"
_LAST_PORT = 65535


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``agreement`` with the given arguments, or the process's, and return the exit status."""
    options = _parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        module_name = options.command if options.command in _OWN_MODULE else "commands"
        module = importlib.import_module(f".{module_name}", __package__)
        status: int = getattr(module, options.command)(options)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, RunError, OSError, KeyboardInterrupt) as error:
        message = str(error) or "interrupted"
        print(f"agreement: {message}", file=sys.stderr)
        if getattr(options, "json", False):
            print(json.dumps({"error": message}))
        return 2 if isinstance(error, InputError) else 1
    finally:
        signal.signal(signal.SIGTERM, previous_handler)
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="agreement",
        description="Prove, simulate and run agreement in a fleet of robots.",
        epilog="Exit status: 0 success; 1 a negative verdict, a failed run, or a simulation that "
        "diverged or in which robots made contact or stopped on a fault; 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"agreement_2dof {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *shared: str) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        for flag in shared:
            subparser.add_argument(flag, **_SHARED[flag])  # type: ignore[arg-type]
        return subparser

    recording_flags = "scenario", "--rate", "--duration", "--seed", "--csv", "--report", "--plot"
    console_flags = "--namespace", "--port", "--host"
    run = command("run", "run the fleet as ROS 2 nodes", *recording_flags, *console_flags)
    for flag, meaning in _RUN_SWITCHES.items():
        run.add_argument(flag, action="store_true", help=meaning)
    run.add_argument(
        "--only", metavar="NAME", help="only this agent, coordinator or plant_simulator"
    )
    gazebo = run.add_argument_group("Gazebo")
    gazebo.add_argument("--gazebo", action="store_true", help="simulate the robots in Gazebo")
    gazebo.add_argument("--gui", action="store_true", help="open Gazebo's window")
    world_flags = "--speed", "--world"
    for flag in world_flags:
        gazebo.add_argument(flag, **_SHARED[flag])  # type: ignore[arg-type]

    world = command("world", "write a Gazebo world and its bridge file", "scenario", *world_flags)
    world.add_argument(
        "-o", "--output", required=True, metavar="DIR", help="for world.sdf and bridge.yaml"
    )
    world.add_argument("--force", action="store_true", help="replace files that differ")

    add_fleet_actions(command("fleet", "start, stop, steer or look at a live fleet"))
    command("watch", "serve the console of a live fleet, and print its address", *console_flags)

    simulate = command("simulate", "run the fleet offline", *recording_flags, "--json")
    simulate.add_argument(
        "--runs", type=int, default=1, metavar="N", help="Monte Carlo over N runs"
    )

    command(
        "check", "will it agree, on what, how fast, how robustly", "scenario", "--rate", "--json"
    )

    design = command("design", "design the network filter", "scenario", "--rate", "--json")
    design.add_argument(
        "--settling-time", type=float, metavar="S", help="in seconds (default: the scenario's)"
    )
    design.add_argument(
        "--max-command",
        type=float,
        metavar="U",
        help="the most |u| from the scenario's start (default: 3 times a plain filter's)",
    )
    design.add_argument(
        "--trajectory",
        metavar="KIND",
        help="agree on a constant or a ramp (default: as the scenario's filter does)",
    )
    design.add_argument(
        "--any-switching",
        action="store_true",
        help="never first move the wrong way, and agree while the graph and the delays change",
    )
    design.add_argument("--any-delay", action="store_true", help="agree under any constant delays")
    design.add_argument("--order", type=int, metavar="N", help="the most poles (default 5)")
    design.add_argument("--peak-gain", type=float, metavar="G", help="the most |T| (default 4)")
    design.add_argument(
        "--eigenvalues",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="also for this range of D^-1 A",
    )
    design.add_argument(
        "--reject",
        action="append",
        default=[],
        metavar="CLASS",
        help="design local controllers against step, ramp or sine:OMEGA; may be repeated; "
        "alone, it keeps the filter",
    )
    design.add_argument(
        "--plot", metavar="F", help="draw drift against settling time: .png, .svg or .pdf"
    )
    design.add_argument("-o", "--output", metavar="F", help="write the complete scenario")

    doctor = command(
        "doctor",
        "check live robots against the scenario; moves nothing without --move",
        "scenario",
        "--namespace",
        "--json",
    )
    doctor.add_argument(
        "--seconds", type=float, default=4.0, help="the least time to listen (default 4)"
    )
    doctor.add_argument(
        "--move", action="store_true", help="drive each robot within 0.25 m, and measure it"
    )
    doctor.add_argument("--use-sim-time", action="store_true", help="measure by /clock")
    doctor.add_argument(
        "-o", "--output", metavar="F", help="with --move, write the scenario with what was measured"
    )

    report = command("report", "one HTML page from recorded runs")
    report.add_argument("runs", nargs="+", metavar="CSV", help="a recorded CSV, or a ros2 bag")
    report.add_argument("-o", "--output", required=True, metavar="F", help="the page")
    report.add_argument("--namespace", metavar="NS", help="which fleet, if a bag holds several")

    paper = command("paper", "the paper's figures and numbers")
    paper.add_argument("-o", "--output", default="paper", metavar="DIR", help="default: paper")
    return parser


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= _LAST_PORT):
        raise argparse.ArgumentTypeError(f"give a whole number from 0 to {_LAST_PORT}")
    return int(text)


_SHARED = {
    "scenario": {"metavar": "SCENARIO", "help": "a scenario file, or the name of a shipped one"},
    "--rate": {"metavar": "HZ", "help": "in place of the scenario's"},
    "--duration": {"metavar": "S", "help": "in place of the scenario's"},
    "--seed": {"metavar": "N", "help": "in place of the scenario's"},
    "--csv": {"metavar": "F", "help": "record the run in F, and its scenario and events in F.json"},
    "--report": {"metavar": "F", "help": "write an HTML report"},
    "--plot": {"metavar": "F", "help": "write a picture: .png, .svg, .pdf, or an animated .gif"},
    "--namespace": {"metavar": "NS", "default": "", "help": "put the fleet's topics under /NS"},
    "--port": {"metavar": "N", "type": _port, "help": "the console's (default: any free one)"},
    "--host": {"metavar": "H", "help": "the address that the console binds (default 127.0.0.1)"},
    "--speed": {"metavar": "F", "type": float, "help": "Gazebo's real-time factor (default 1)"},
    "--world": {"metavar": "F", "help": "your own SDF world, or a folder from `agreement world`"},
    "--json": {"action": "store_true", "help": "print one JSON object and nothing else"},
}
_RUN_SWITCHES = {
    "--real": "drive real robots; waits for `agreement fleet start`",
    "--start": "with --real, start as soon as every agent is ready",
    "--watch": "serve the console, and print its address",
    "--force": "run even if `check` says that the fleet will not agree",
    "--allow-network": "let a simulated fleet be discovered from other machines",
    "--use-sim-time": "follow /clock",
    "--progress": "show progress even in a pipe",
}
