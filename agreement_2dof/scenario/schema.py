"""Every key of a scenario with its type, unit and meaning, as a JSON Schema.

The loader reads files by this schema, and ``make docs`` writes the reference from it.
"""

from __future__ import annotations

from ..protocol.topology import MAX_DELAY
from . import limits
from .schema_parts import Schema, choice, from_zero, mapping, numbers, positive, typed
from .schema_robots import ROBOT, SIMULATED_ROBOT

#: Of the scenario format. A file of a later version is refused.
VERSION = 1
SHAPES = ("ring", "path", "star", "complete")
FORMATIONS = ("cluster", "line", "circle", "grid")
EDGE_EVENTS = ("add_edge", "remove_edge")
AGENT_EVENTS = ("add_agent", "remove_agent", "restart_agent")
STEERING_EVENTS = ("goal", "formation")


def _vector(description: str = "", most: int = limits.AXES) -> Schema:
    return typed(["array", "number"], description, items=typed("number"), minItems=1, maxItems=most)


def _either(description: str, *options: Schema) -> Schema:
    return {"description": description, "anyOf": list(options)}


def _name(description: str = "") -> Schema:
    return typed(["string", "integer"], description)


def _edge(description: str = "", most: int = 3) -> Schema:
    return typed("array", description, items=typed(["string", "number"]), minItems=2, maxItems=most)


def _system(description: str, **more: Schema) -> Schema:
    polynomial = _vector(most=limits.ORDER + 1)
    matrix = typed(["array", "number"], items=_vector(most=limits.ORDER), maxItems=limits.ORDER)
    return mapping(
        description, num=polynomial, den=polynomial, A=matrix, B=matrix, C=matrix, D=matrix, **more
    )


def _moving(what: str) -> dict[str, Schema]:
    return {
        "ramp": _vector(f"Slope of {what}, per second."),
        "sine": _vector("Amplitude of a sinusoid. Needs `omega`."),
        "omega": positive("Its frequency, rad/s."),
    }


_AGENT = {
    "initial": _vector("Output at t = 0, at rest, one number an axis. Default: seeded, in ±5."),
    "offset": _vector("The fleet agrees on `y − offset`."),
    "plant": _system("The model P, square. Default 1/s."),
    "simulated_plant": _system("What is simulated and checked, where it differs from the model."),
    "controller": _system("R, in positive feedback. Default: one that rejects steps."),
    "gain": positive("Its own k, in place of `protocol.gain`. Only `classic` uses it."),
    "input_limit": positive("Each input of the plant is kept within ± this. Default: none.", 1e9),
    "input_delay": from_zero("From a command to the plant, s. Default 0.", MAX_DELAY),
    "sensor_noise": from_zero("Intensity of white noise on the measured output. Default 0."),
    "leader": _either(
        "`true` holds the start, and a list is a value to go to. A leader hears nobody.",
        typed("boolean"),
        _vector(),
        mapping(
            "", value=_vector("Default: where it starts, or starts again."), **_moving("the value")
        ),
    ),
    "robot": _either(
        "A profile's name, or a mapping of robot fields with an optional `profile` to start from.",
        typed("string"),
        mapping("", profile=typed("string"), **ROBOT),
    ),
    "pose": numbers("x, y and yaw of the odometry's origin in the shared frame.", 3, 3),
    "simulated_robot": SIMULATED_ROBOT,
    **ROBOT,
}

_LINK = {
    "delay": from_zero("s, rounded to ticks.", MAX_DELAY),
    "jitter": from_zero("Each message takes the delay plus or minus up to this, s.", MAX_DELAY),
    "loss": from_zero("Fraction of the messages.", 1),
    "noise": from_zero("Intensity of white noise on what is heard, each way, from `noise.at` on."),
}

_FILTER = {"omega_n": positive(""), "tau": positive(""), "zeta": positive("")}

_RESOLUTION = typed("number", "The side of a cell, m.", minimum=1e-3, maximum=10)
_ORIGIN = numbers("x, y and yaw of the lower left corner.", 3, 3, minimum=-1e8, maximum=1e8)

#: The YAML file of a map, as Nav2 defines it.
MAP_FILE = mapping(
    "",
    ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh"),
    image=typed("string"),
    resolution=_RESOLUTION,
    origin=_ORIGIN,
    negate=_either("", typed("boolean"), typed("integer", minimum=0, maximum=1)),
    occupied_thresh=from_zero("", 1),
    free_thresh=from_zero("", 1),
    mode=choice("", "trinary", "scale", "raw"),
)

_INLINE_MAP = mapping(
    "",
    ("resolution", "origin", "size", "cells"),
    resolution=_RESOLUTION,
    origin=_ORIGIN,
    size=typed(
        "array",
        "Width and height, in cells.",
        items=typed("integer", minimum=1, maximum=limits.MAP_CELLS),
        minItems=2,
        maxItems=2,
    ),
    cells=typed("string", "Base64 of zlib of a byte a cell: 0 free, 1 occupied, 2 unknown."),
)

_POINTS = typed("array", items=numbers("", 2, 2, minimum=-1e6, maximum=1e6), maxItems=limits.POINTS)

FORMATION = _either(
    "A shape's name, a list of points, or a mapping. Robots without offsets default to `cluster`.",
    choice("", *FORMATIONS),
    _POINTS,
    mapping(
        "",
        shape=choice("Lines and grids lie along x.", *FORMATIONS),
        spacing=positive("Between its neighbouring slots, m. Default: by the bodies, or 1."),
        points={**_POINTS, "description": "In place of `shape`: `[x, y]` for each agent, m."},
        file=typed("string", "A CSV of such points, relative to the scenario."),
        scale=positive("Multiplies the whole shape. Default 1."),
    ),
)

GOAL = numbers(
    "For robots: x and y of the mean of the slots, and any yaw of the shape's x axis, rad.", 2, 3
)

SCENARIO: Schema = {
    "$schema": "http://json-schema.org/draft-07/schema#",
    "title": "agreement_2dof scenario",
    **mapping(
        "",
        version=typed("integer", "Of this format. Default 1.", minimum=1, maximum=VERSION),
        rate=typed(
            "number", "Control rate, Hz. Default 100, or 20 for robots.", minimum=0.01, maximum=1e5
        ),
        duration=positive("s. Without it ROS runs until stopped, and `simulate` runs 60 s.", 1e9),
        seed=typed("integer", "Of noise, links and initial values. Default 0.", minimum=0),
        start=choice("Default `bumpless`. `zero` is the paper's.", "bumpless", "zero"),
        protocol=mapping(
            "",
            type=choice("Default `2dof`.", "2dof", "classic"),
            network_filter=_system(
                "T, for `2dof`: a system, or the paper's `omega_n`, `tau` and `zeta`. "
                "Default: the paper's, fitted to the plants; for robots, a first-order one.",
                **_FILTER,
            ),
            gain=positive("k, for `classic`. Default 1."),
            filter=_system("F, for `classic`. Default 1."),
        ),
        defaults=mapping("Any key of an agent, for all agents that leave it out.", **_AGENT),
        agents=_either(
            "A mapping from names to agents, a list of names, or a count (`a1`, `a2`, …).",
            typed(
                "object", additionalProperties={**mapping("", **_AGENT), "type": ["object", "null"]}
            ),
            typed("array", items=_name()),
            typed("integer", minimum=1, maximum=limits.AGENTS),
        ),
        graph=mapping(
            "One of `edges`, `file`, `shape` and `range`. Default: complete.",
            edges=typed("array", "Each is `[a, b]` or `[a, b, weight]`.", items=_edge()),
            file=typed("string", "A graph file, relative to the scenario."),
            shape=choice("In the order of the agents. A star's hub is the first.", *SHAPES),
            range=positive("Agents are neighbours while their outputs are this near.", 1e9),
            directed=typed(
                "boolean", "`[a, b]` then means that b hears a. Default: no, or the file's."
            ),
            weights=_either(
                "Use the file's weights: `true`, or an attribute's name.", typed("boolean"), _name()
            ),
            format=choice(
                "Default: by ending and content.", "graphml", "gml", "edges", "matrix", "laplacian"
            ),
            names=choice(
                "What the file's nodes go by. Default: what the scenario calls them.",
                "ids",
                "labels",
            ),
        ),
        formation=FORMATION,
        goal=GOAL,
        safety=mapping(
            "For robots.",
            margin=from_zero("Kept between bodies, m. Default 0.05.", 100),
            max_speed=positive("Caps every profile, m/s. Default 0.5."),
            tolerance=positive(
                "A robot this near its target parks, m. Default 0.0005 to 0.005; 0.01 on routes."
            ),
            supervision=typed(
                "boolean", "Stop a robot that disobeys its commands, or strays. Default true."
            ),
            operator_timeout=typed(
                "number",
                "Seconds without a coordinator that stop a robot. Default: it carries on.",
                minimum=0.2,
                maximum=1e6,
            ),
            arena=mapping(
                "A rectangle that the bodies stay in.",
                ("x", "y"),
                x=numbers("Least and most, m.", 2, 2),
                y=numbers("Least and most, m.", 2, 2),
            ),
        ),
        map=_either(
            "For robots: the YAML file of a Nav2 map, relative to the scenario. A recording holds "
            "the map itself, under these keys, with the bottom row first.",
            typed("string"),
            _INLINE_MAP,
        ),
        obstacles=typed(
            "array",
            "Simulated only, and on no map. Each has `circle` or `box`.",
            maxItems=limits.OBSTACLES,
            items=mapping(
                "",
                circle=numbers("x, y and radius, m.", 3, 3),
                box=numbers("x and y of two opposite corners, m.", 4, 4),
                velocity=numbers("m/s, from the start.", 2, 2, minimum=-100, maximum=100),
            ),
        ),
        noise=mapping(
            "White noise on the neighbours' mean.",
            intensity=from_zero("q. Each sample has variance `q × rate`."),
            at=from_zero("When it starts, s."),
        ),
        disturbances=typed(
            "array",
            "Added to a plant's input, or to a robot's velocity in the shared frame.",
            items=mapping(
                "",
                ("agent",),
                agent=_name("Whose."),
                step=_vector("A constant."),
                **_moving("a ramp"),
                at=from_zero("When it starts, s."),
            ),
        ),
        links=mapping(
            "Faults on every link of the protocol. Collision avoidance does not get them.",
            **_LINK,
            timeout=positive("Silence that drops a neighbour, s. Default 1, or 10 ticks if more."),
            each=typed(
                "array",
                "Links that differ: `edge`, and any of `delay`, `jitter`, `loss` and `noise`.",
                items=mapping("", ("edge",), edge=_edge(most=2), **_LINK),
            ),
        ),
        events=typed(
            "array",
            "Each has `at` and one change.",
            items=mapping(
                "",
                ("at",),
                at=from_zero("s."),
                add_edge=_edge("`[a, b]` or `[a, b, weight]`."),
                remove_edge=_edge("`[a, b]`.", most=2),
                remove_agent=_name("It leaves the graph and holds still."),
                add_agent=_name("It joins. If this is its first event, it is absent until then."),
                restart_agent=_name("Its law starts again, bumpless."),
                goal={**GOAL, "description": "Takes the place of the last."},
                formation={**FORMATION, "description": "Anything that `formation` takes."},
            ),
        ),
    ),
}
