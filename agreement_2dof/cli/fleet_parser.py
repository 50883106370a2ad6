"""The arguments of ``agreement fleet``. Like ``main``, it imports nothing slow."""

from __future__ import annotations

import argparse
import math
import re
import time

#: Matches a negative number. Before Python 3.14, argparse mistakes ``-1e-3`` and ``-2.`` for flags.
_NEGATIVE_NUMBER = re.compile(r"-\.?\d")


def add_fleet_actions(fleet: argparse.ArgumentParser) -> None:
    """Add the subcommands of ``agreement fleet`` to its parser."""
    _add_shared_flags(fleet)
    fleet.set_defaults(namespace="", timeout=None, json=False, began=time.monotonic())
    fleet.epilog = (
        "Exit status: 0 success; 1 a refusal, no answer, or an agent that did not confirm; "
        "2 bad input."
    )
    actions = fleet.add_subparsers(dest="action", required=True, metavar="ACTION")

    def action(name: str, summary: str) -> argparse.ArgumentParser:
        subparser = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        subparser._negative_number_matcher = _NEGATIVE_NUMBER
        _add_shared_flags(subparser)
        return subparser

    action("start", "start the fleet, or resume agents that stopped by themselves")
    action("stop", "stop every agent, with or without a coordinator")
    action("status", "show the run and each agent, with or without a coordinator")
    action("reanchor", "take each robot on odometry to stand on its pose")

    goal = action("goal", "send the formation to a place")
    goal.usage = "%(prog)s [options] (X Y [YAW] | --clear)"
    goal.add_argument(
        "place", nargs="*", type=float, metavar="X Y [YAW]", help="in metres and radians"
    )
    goal.add_argument("--clear", action="store_true", help="give the goal up")

    formation = action("formation", "change the formation's shape")
    formation.add_argument(
        "shape",
        metavar="SHAPE",
        help="cluster, line, circle or grid; a CSV file of points; or YAML such as [[0,0],[1,0]]",
    )
    formation.add_argument("--scale", type=_positive, metavar="S", help="multiplies the shape")
    formation.add_argument(
        "--spacing", type=_positive, metavar="M", help="metres between a named shape's slots"
    )

    change = action("set", "change a live parameter")
    change.add_argument(
        "name",
        metavar="NAME",
        help="edges, absent, links.delay, links.jitter, links.loss, links.noise, links.each, "
        "noise.intensity or disturbance.AGENT",
    )
    change.add_argument(
        "values", nargs="+", metavar="VALUE", help="one for each item of a list; '' empties it"
    )


def _add_shared_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that may come before or after the action.

    They have no defaults here, since an action's default would overwrite a flag given before it.
    """
    unset = argparse.SUPPRESS
    parser.add_argument("--namespace", metavar="NS", default=unset, help="the fleet's")
    parser.add_argument(
        "--timeout",
        type=_positive,
        metavar="S",
        default=unset,
        help="the most seconds to wait for answers (default: what is left of two)",
    )
    parser.add_argument(
        "--json", action="store_true", default=unset, help="print one JSON object and nothing else"
    )


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give a finite number above 0, not {text!r}")
