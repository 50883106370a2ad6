"""What the installed package offers, as plain data that one release can be held to by the next.

Run as `python -m support.surface FOLDER` on a release, this writes that release's `surface.json`.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import agreement_2dof as api
from agreement_2dof.cli.main import _parser, main
from agreement_2dof.scenario.schema import SCENARIO
from support.lab import Lab, confine_this_process

#: The folder that `{stored}` stands for in a command.
_STORED = Path(__file__).parents[1] / "releases" / "782cf63"
#: The rest of a Scenario is internal, as the tutorial says.
_OF_SCENARIO = ("names", "axes", "rate", "duration", "renamed", "document")
_JSON_COMMANDS = (
    "check disturbance",
    "design five_integrators --settling-time 20 --order 1",
    "simulate noise --duration 8 --runs 3",
    "simulate rendezvous --duration 1",
    "check nowhere",
    "check {stored}/plants.yaml",
    "check {stored}/robots.yaml",
    "check {stored}/leaders.yaml",
    "simulate {stored}/robots.yaml",
    "simulate {stored}/contact.yaml",
    "design five_integrators --reject step",
)
#: The operator's commands, in the order in which they are sent to a running fleet.
_OPERATOR_COMMANDS = (
    "fleet status",
    "fleet set links.delay 0.05",
    "fleet formation line",
    "fleet goal 3 2",
    "fleet stop",
    "fleet reanchor",
    "fleet start",
)
#: One of each kind, so that every topic of a robot's driver shows.
_ROBOTS = {
    "r1": {"pose": [1, 2, 0.5], "command_type": "twist"},
    "r2": {"pose": [3, 2, 0], "pose_source": "amcl"},
    "r3": {"pose": [2, 4, 0], "pose_source": "mocap"},
}
LIVE_FLEETS = {
    "plants": {"agents": {"a1": {"initial": [1, 2]}, "a2": {"initial": [3, 4]}}, "rate": 20},
    "robots": {"agents": _ROBOTS, "defaults": {"robot": "turtlebot3_burger"}},
    "navigating": {
        "agents": {
            "r1": {"pose": [1, 2, 0.5], "scan": "required"},
            "r2": {"pose": [2, 1, 0], "pose_source": "shared_odom", "scan_topic": "lidar/scan"},
        },
        "defaults": {"robot": "turtlebot3_burger"},
        "map": str(_STORED / "room.yaml"),
        "obstacles": [{"circle": [3, 3.2, 0.15]}],
        "goal": [4, 2, 0],
    },
}


def missing(released, offered, place=""):
    """List what `released` has and `offered` lacks.

    A list may grow at its end alone, and what was required may become optional.
    """
    if isinstance(released, dict) and isinstance(offered, dict):
        return [
            gap
            for key, value in released.items()
            for gap in missing(value, offered.get(key, "(nothing)"), f"{place}/{key}")
        ]
    if place.endswith("/required") and set(offered.split()) <= set(released.split()):
        return []
    kept = offered[: len(released)] if type(released) is type(offered) is list else offered
    return [] if kept == released else [f"{place}: {released!r} is now {offered!r}"]


def _signature(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "positional": [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD],
        "required": " ".join(p.name for p in parameters if p.default is p.empty),
        "defaults": {p.name: repr(p.default) for p in parameters if p.default is not p.empty},
    }


def python_api():
    found = {}
    for name in api.__all__:
        value = getattr(api, name)
        if value is api.Scenario:
            scenario = api.load_scenario("nominal")
            found[name] = {key: type(getattr(scenario, key)).__name__ for key in _OF_SCENARIO}
        elif dataclasses.is_dataclass(value):
            members = {key: True for key in dir(value) if not key.startswith("_")}
            found[name] = {**_signature(value), "members": members}
        elif isinstance(value, type):
            found[name] = {base.__name__: True for base in value.__mro__}
        else:
            found[name] = _signature(value)
    return found


def _subcommands(parser, prefix=""):
    """Yield the name and the parser of each command under `parser`, to any depth."""
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                yield prefix + name, child
                yield from _subcommands(child, f"{prefix}{name} ")


def flags():
    return {
        name: {
            "required": " ".join(a.dest for a in parser._actions if a.required),
            **{
                flag: {"takes": action.nargs, "default": action.default}
                for action in parser._actions
                for flag in action.option_strings or [action.dest]
            },
        }
        for name, parser in [("agreement", _parser()), *_subcommands(_parser())]
    }


def scenario_keys(schema=SCENARIO):
    """Return the keys and the fixed words that a scenario may hold, to any depth."""
    found = {f"={word}": {} for word in schema.get("enum", ())}
    found |= {key: scenario_keys(part) for key, part in schema.get("properties", {}).items()}
    for part in (*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")):
        if part:
            found |= scenario_keys(part)
    return found


def keys_of(value):
    """Return the keys of decoded JSON, to any depth, without the values."""
    if isinstance(value, dict):
        return {key: keys_of(item) for key, item in value.items()}
    return keys_of(value[0]) if isinstance(value, list) and value else {}


def json_keys():
    found = {}
    for command in _JSON_COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            main([*(word.format(stored=_STORED) for word in command.split()), "--json"])
        found[command] = keys_of(json.loads(printed.getvalue()))
    return found


def launch_arguments(folder):
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    return {
        path.name: {
            argument.name: {
                "default": argument.default_value and argument.default_value[0].text,
                "choices": argument.choices,
            }
            for argument in get_launch_description_from_python_launch_file(
                str(path)
            ).get_launch_arguments()
        }
        for path in sorted(folder.glob("*.launch.py"))
    }


def start_live_fleet(lab, kind):
    """Start one of LIVE_FLEETS, driven as a real one is. It waits for the start service."""
    scenario = api.make_scenario(**LIVE_FLEETS[kind])
    lab.planned(scenario, only="plant_simulator")
    for node in ("coordinator", *scenario.names):
        lab.planned(scenario, real=True, only=node)
    lab.wait(lambda: "every agent is ready" in lab.log)
    lab.wait(lambda: lab.log.count("guarding") == len(scenario.robots))
    return scenario


def ros_graph(lab):
    """Return each node's topics and services, as far as the lab has discovered them."""
    ros, found = lab.ros, {}
    queries = {
        "publishes": ros.get_publisher_names_and_types_by_node,
        "subscribes": ros.get_subscriber_names_and_types_by_node,
        "serves": ros.get_service_names_and_types_by_node,
    }
    for name, namespace in ros.get_node_names_and_namespaces():
        if name != "lab":
            found[f"{namespace.rstrip('/')}/{name}"] = {
                way: {
                    topic: types[0]
                    for topic, types in query(name, namespace)
                    if not types[0].startswith(("rcl_interfaces", "type_description"))
                }
                for way, query in queries.items()
            }
    return found


def ros_parameters(lab, nodes):
    from rcl_interfaces.srv import ListParameters

    def names(node):
        reply = lab.request(ListParameters, f"{node}/list_parameters", ListParameters.Request())
        return set(reply.result.names) - {"spec", "handover", "start_type_description_service"}

    return {node: dict.fromkeys(sorted(names(node)), True) for node in nodes}


def ros_json_keys(lab, scenario):
    latched = [f"/coordinator/{part}" for part in ("topology", "noise", "run", "memory")]
    found = {topic: keys_of(lab.latest(topic, latched=True)) for topic in latched}
    return {**found, "status": keys_of(lab.status(scenario.names[0]))}


def operator_json_keys(lab):
    """Send each operator's command to a running fleet, and return the keys of the answers."""
    found = {}
    for command in _OPERATOR_COMMANDS:
        answer = subprocess.run(
            [sys.executable, "-m", "agreement_2dof", *command.split(), "--json", "--timeout=20"],
            env=lab.environment,
            capture_output=True,
            check=False,
        )
        found[command] = keys_of(json.loads(answer.stdout))
    return found


def _live(kind):
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder), quiet=True) as lab:
        scenario = start_live_fleet(lab, kind)
        lab.start_fleet()
        lab.wait(lambda: lab.notice("run")["t"] > 2)
        graph = ros_graph(lab)
        parameters = ros_parameters(lab, graph)
        found = {"graph": graph, "parameters": parameters, "json": ros_json_keys(lab, scenario)}
        if kind == "navigating":
            found["operator"] = operator_json_keys(lab)
        return found


if __name__ == "__main__":
    confine_this_process()
    offered = {
        "python": python_api(),
        "flags": flags(),
        "json": json_keys(),
        "scenario": scenario_keys(),
        "launch": launch_arguments(Path(api.__file__).parents[1] / "launch"),
        "live": {kind: _live(kind) for kind in LIVE_FLEETS},
    }
    Path(sys.argv[1], "surface.json").write_text(json.dumps(offered, indent=1) + "\n")
