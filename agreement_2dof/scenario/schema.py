"""Every key of a scenario with its type, unit and meaning, as a JSON Schema.

The loader reads files by this schema, and ``make docs`` writes the reference from it.
"""

from __future__ import annotations

from typing import Any

from ..runtime.topology import MAX_DELAY
from . import limits

Schema = dict[str, Any]

#: Of the scenario format. A file of a later version is refused.
VERSION = 1
SHAPES = ("ring", "path", "star", "complete")
FORMATIONS = ("cluster", "line", "circle", "grid")
EDGE_EVENTS = ("add_edge", "remove_edge")
AGENT_EVENTS = ("add_agent", "remove_agent", "restart_agent")
STEERING_EVENTS = ("goal", "formation")


def _of(kind: str | list[str], description: str = "", **rules: Any) -> Schema:
    return {"type": kind, **({"description": description} if description else {}), **rules}


def _positive(description: str, most: float = 1e6) -> Schema:
    return _of("number", description, minimum=1e-6, maximum=most)


def _from_zero(description: str, most: float = 1e9) -> Schema:
    return _of("number", description, minimum=0, maximum=most)


def _vector(description: str = "", most: int = limits.AXES) -> Schema:
    return _of(["array", "number"], description, items=_of("number"), minItems=1, maxItems=most)


def _numbers(description: str, least: int, most: int, **bounds: float) -> Schema:
    items = _of("number", "", **bounds)
    return _of("array", description, items=items, minItems=least, maxItems=most)


def _choice(description: str, *choices: str) -> Schema:
    return _of("string", description, enum=list(choices))


def _keys(description: str, required: tuple[str, ...] = (), /, **keys: Schema) -> Schema:
    rules = {"required": list(required)} if required else {}
    return _of("object", description, properties=keys, additionalProperties=False, **rules)


def _either(description: str, *options: Schema) -> Schema:
    return {"description": description, "anyOf": list(options)}


def _name(description: str = "") -> Schema:
    return _of(["string", "integer"], description)


def _edge(description: str = "", most: int = 3) -> Schema:
    return _of("array", description, items=_of(["string", "number"]), minItems=2, maxItems=most)


def _system(description: str, **more: Schema) -> Schema:
    polynomial = _vector(most=limits.ORDER + 1)
    matrix = _of(["array", "number"], items=_vector(most=limits.ORDER), maxItems=limits.ORDER)
    return _keys(
        description, num=polynomial, den=polynomial, A=matrix, B=matrix, C=matrix, D=matrix, **more
    )


def _moving(what: str) -> dict[str, Schema]:
    return {
        "ramp": _vector(f"Slope of {what}, per second."),
        "sine": _vector("Amplitude of a sinusoid. Needs `omega`."),
        "omega": _positive("Its frequency, rad/s."),
    }


#: The fields of a robot's profile.
ROBOT = {
    "drive": _choice("How the base moves.", "differential", "holonomic"),
    "radius": _positive("Of a circle about the centre that holds the whole body, m.", 100),
    "max_speed": _positive("m/s."),
    "max_turn_rate": _positive("rad/s."),
    "max_acceleration": _positive("m/s². Default 0.5."),
    "max_turn_acceleration": _positive("rad/s². Default 6."),
    "reverse": _of("boolean", "Whether a differential drive may back up. Default true."),
    "look_ahead": _positive("From the axle to the point that is steered, m. Default 0.1.", 100),
    "command_topic": _of("string", "Under `/<name>`, unless it starts with `/`. `{name}` expands."),
    "command_type": _choice(
        "`auto`, the default, asks the driver.", "auto", "twist", "twist_stamped"
    ),
    "pose_source": _choice("Default `odom`.", "odom", "shared_odom", "mocap", "amcl", "tf"),
    "odom_topic": _of("string", "The Odometry topic."),
    "pose_topic": _of("string", "Default `/vrpn_mocap/{name}/pose`, or `amcl_pose` for `amcl`."),
    "tf_topic": _of("string", "For `tf`. Default `/tf`. Give `tf` for `/<name>/tf`."),
    "map_frame": _of("string", "The name of the shared frame. Default `map`."),
    "base_frame": _of(
        "string", "For `tf`. Default `{name}/base_link`, or `base_link` on a topic of its own."
    ),
    "pose_timeout": _positive("Age of the pose at which the robot stops, s. Default 0.35.", 10),
    "lag": _from_zero("Time constant of the wheels' speed, s. Default 0.1.", 10),
    "command_timeout": _from_zero("Silence after which the driver stops, s. 0 is never."),
    "command_resolution": _from_zero(
        "The step to which the driver truncates commands. Default 0.", 1
    ),
    "wheel_bias": _of(
        "number",
        "Simulated: share by which the right wheel runs fast. Default 0.02.",
        minimum=-0.5,
        maximum=0.5,
    ),
    "latency": _from_zero("From a command to the pose that shows it, beyond `lag`, s.", 10),
    "deadband": _numbers(
        "m/s and rad/s below which the base does not move.", 2, 2, minimum=0, maximum=100
    ),
    "max_wheel_speed": _from_zero("The most that either wheel accepts, m/s. 0 is no limit.", 1e6),
    "wheel_separation": _positive("Between the wheels, m. Default 1.3 times the radius.", 100),
    "up_axis": _choice("The pose source's vertical. Default `z`.", "z", "y"),
    "pose_scale": _positive("Metres to the pose source's unit. Default 1."),
    "pose_offset": _numbers(
        "x, y and yaw of the tracked body on the robot, m and rad.", 3, 3, minimum=-7, maximum=7
    ),
    "scan": _choice(
        "`auto`, the default, uses the lidar if there is one.", "auto", "required", "none"
    ),
    "scan_topic": _of("string", "The LaserScan topic. Default `scan`."),
    "scan_pose": _numbers(
        "x, y and yaw of the lidar on the robot, m and rad.", 3, 3, minimum=-7, maximum=7
    ),
    "scan_timeout": _positive("Age of the scan at which the robot holds, s. Default 0.6.", 10),
}

_LIDAR = _keys(
    "Its scans.",
    beams=_of("integer", "Default 360.", minimum=2, maximum=limits.BEAMS),
    rate=_positive("Hz. Default 5.", 100),
    range=_numbers(
        "The least and the most, m. Default `[0.12, 3.5]`.", 2, 2, minimum=0, maximum=99
    ),
    field_of_view=_positive("About the lidar's x axis, rad. Default: a full turn.", 6.3),
    noise=_from_zero("Deviation of a range, m. Default 0.005.", 1),
    no_return=_choice("What a beam with no return reads. Default `inf`.", "inf", "zero", "nan"),
)

_SIMULATED_ROBOT = _keys(
    "How the simulated robot differs from what its agent knows. Real runs ignore it.",
    **{
        key: {**ROBOT[key], "description": "The true value. Default: the robot's."}
        for key in ("latency", "deadband", "up_axis", "pose_scale", "pose_offset", "scan_pose")
    },
    lidar=_LIDAR,
    pose_latency=_from_zero("The part of `latency` that delays poses, and not commands, s.", 10),
    max_wheel_speed=_positive("A wheel ignores a command for more, m/s. Default: none."),
    pose_noise=_numbers("Deviation of x and y, m, and of yaw, rad.", 2, 2, minimum=0, maximum=1),
    drift=_numbers(
        "Odometry counts this share too far, and gains so many rad/m.", 2, 2, minimum=-1, maximum=9
    ),
    glitches=_of(
        "array",
        "Faults that pass.",
        items=_keys(
            "",
            ("kind",),
            kind=_choice(
                "No poses; all zeros; the last pose again; a false one; wheels that stand; "
                "no scans.",
                *("gap", "zeros", "frozen", "jump", "blocked", "scan_gap"),
            ),
            at=_from_zero("When it starts, s."),
            duration=_positive("s. Default: for good.", 1e9),
            every=_positive("It comes again after this long, s.", 1e9),
            by=_numbers("The x, y and yaw of a `jump`. Default `[1, 0, 0]`.", 3, 3),
        ),
    ),
)

_AGENT = {
    "initial": _vector("Output at t = 0, at rest, one number an axis. Default: seeded, in ±5."),
    "offset": _vector("The fleet agrees on `y − offset`."),
    "plant": _system("The model P, square. Default 1/s."),
    "simulated_plant": _system("What is simulated and checked, where it differs from the model."),
    "controller": _system("R, in positive feedback. Default: one that rejects steps."),
    "gain": _positive("Its own k, in place of `protocol.gain`. Only `classic` uses it."),
    "input_limit": _positive("Each input of the plant is kept within ± this. Default: none.", 1e9),
    "input_delay": _from_zero("From a command to the plant, s. Default 0.", MAX_DELAY),
    "sensor_noise": _from_zero("Intensity of white noise on the measured output. Default 0."),
    "leader": _either(
        "`true` holds the start, and a list is a value to go to. A leader hears nobody.",
        _of("boolean"),
        _vector(),
        _keys(
            "", value=_vector("Default: where it starts, or starts again."), **_moving("the value")
        ),
    ),
    "robot": _either(
        "A profile's name, or a mapping of robot fields with an optional `profile` to start from.",
        _of("string"),
        _keys("", profile=_of("string"), **ROBOT),
    ),
    "pose": _numbers("x, y and yaw of the odometry's origin in the shared frame.", 3, 3),
    "simulated_robot": _SIMULATED_ROBOT,
    **ROBOT,
}

_LINK = {
    "delay": _from_zero("s, rounded to ticks.", MAX_DELAY),
    "jitter": _from_zero("Each message takes the delay plus or minus up to this, s.", MAX_DELAY),
    "loss": _from_zero("Fraction of the messages.", 1),
    "noise": _from_zero("Intensity of white noise on what is heard, each way, from `noise.at` on."),
}

_FILTER = {"omega_n": _positive(""), "tau": _positive(""), "zeta": _positive("")}

_RESOLUTION = _of("number", "The side of a cell, m.", minimum=1e-3, maximum=10)
_ORIGIN = _numbers("x, y and yaw of the lower left corner.", 3, 3, minimum=-1e8, maximum=1e8)

#: The YAML file of a map, as Nav2 defines it.
MAP_FILE = _keys(
    "",
    ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh"),
    image=_of("string"),
    resolution=_RESOLUTION,
    origin=_ORIGIN,
    negate=_either("", _of("boolean"), _of("integer", minimum=0, maximum=1)),
    occupied_thresh=_from_zero("", 1),
    free_thresh=_from_zero("", 1),
    mode=_choice("", "trinary", "scale", "raw"),
)

_INLINE_MAP = _keys(
    "",
    ("resolution", "origin", "size", "cells"),
    resolution=_RESOLUTION,
    origin=_ORIGIN,
    size=_of(
        "array",
        "Width and height, in cells.",
        items=_of("integer", minimum=1, maximum=limits.MAP_CELLS),
        minItems=2,
        maxItems=2,
    ),
    cells=_of("string", "Base64 of zlib of a byte a cell: 0 free, 1 occupied, 2 unknown."),
)

_POINTS = _of("array", items=_numbers("", 2, 2, minimum=-1e6, maximum=1e6), maxItems=limits.POINTS)

FORMATION = _either(
    "A shape's name, a list of points, or a mapping. Robots without offsets default to `cluster`.",
    _choice("", *FORMATIONS),
    _POINTS,
    _keys(
        "",
        shape=_choice("Lines and grids lie along x.", *FORMATIONS),
        spacing=_positive("Between its neighbouring slots, m. Default: by the bodies, or 1."),
        points={**_POINTS, "description": "In place of `shape`: `[x, y]` for each agent, m."},
        file=_of("string", "A CSV of such points, relative to the scenario."),
        scale=_positive("Multiplies the whole shape. Default 1."),
    ),
)

GOAL = _numbers(
    "For robots: x and y of the mean of the slots, and any yaw of the shape's x axis, rad.", 2, 3
)

SCENARIO: Schema = {
    "$schema": "http://json-schema.org/draft-07/schema#",
    "title": "agreement_2dof scenario",
    **_keys(
        "",
        version=_of("integer", "Of this format. Default 1.", minimum=1, maximum=VERSION),
        rate=_of(
            "number", "Control rate, Hz. Default 100, or 20 for robots.", minimum=0.01, maximum=1e5
        ),
        duration=_positive("s. Without it ROS runs until stopped, and `simulate` runs 60 s.", 1e9),
        seed=_of("integer", "Of noise, links and initial values. Default 0.", minimum=0),
        start=_choice("Default `bumpless`. `zero` is the paper's.", "bumpless", "zero"),
        protocol=_keys(
            "",
            type=_choice("Default `2dof`.", "2dof", "classic"),
            network_filter=_system(
                "T, for `2dof`: a system, or the paper's `omega_n`, `tau` and `zeta`. "
                "Default: the paper's, fitted to the plants; for robots, a first-order one.",
                **_FILTER,
            ),
            gain=_positive("k, for `classic`. Default 1."),
            filter=_system("F, for `classic`. Default 1."),
        ),
        defaults=_keys("Any key of an agent, for all agents that leave it out.", **_AGENT),
        agents=_either(
            "A mapping from names to agents, a list of names, or a count (`a1`, `a2`, …).",
            _of("object", additionalProperties={**_keys("", **_AGENT), "type": ["object", "null"]}),
            _of("array", items=_name()),
            _of("integer", minimum=1, maximum=limits.AGENTS),
        ),
        graph=_keys(
            "One of `edges`, `file`, `shape` and `range`. Default: complete.",
            edges=_of("array", "Each is `[a, b]` or `[a, b, weight]`.", items=_edge()),
            file=_of("string", "A graph file, relative to the scenario."),
            shape=_choice("In the order of the agents. A star's hub is the first.", *SHAPES),
            range=_positive("Agents are neighbours while their outputs are this near.", 1e9),
            directed=_of(
                "boolean", "`[a, b]` then means that b hears a. Default: no, or the file's."
            ),
            weights=_either(
                "Use the file's weights: `true`, or an attribute's name.", _of("boolean"), _name()
            ),
            format=_choice(
                "Default: by ending and content.", "graphml", "gml", "edges", "matrix", "laplacian"
            ),
            names=_choice(
                "What the file's nodes go by. Default: what the scenario calls them.",
                "ids",
                "labels",
            ),
        ),
        formation=FORMATION,
        goal=GOAL,
        safety=_keys(
            "For robots.",
            margin=_from_zero("Kept between bodies, m. Default 0.05.", 100),
            max_speed=_positive("Caps every profile, m/s. Default 0.5."),
            tolerance=_positive(
                "A robot this near its target parks, m. Default 0.0005 to 0.005; 0.01 on routes."
            ),
            supervision=_of(
                "boolean", "Stop a robot that disobeys its commands, or strays. Default true."
            ),
            operator_timeout=_of(
                "number",
                "Seconds without a coordinator that stop a robot. Default: it carries on.",
                minimum=0.2,
                maximum=1e6,
            ),
            arena=_keys(
                "A rectangle that the bodies stay in.",
                ("x", "y"),
                x=_numbers("Least and most, m.", 2, 2),
                y=_numbers("Least and most, m.", 2, 2),
            ),
        ),
        map=_either(
            "For robots: the YAML file of a Nav2 map, relative to the scenario. A recording holds "
            "the map itself, under these keys, with the bottom row first.",
            _of("string"),
            _INLINE_MAP,
        ),
        obstacles=_of(
            "array",
            "Simulated only, and on no map. Each has `circle` or `box`.",
            maxItems=limits.OBSTACLES,
            items=_keys(
                "",
                circle=_numbers("x, y and radius, m.", 3, 3),
                box=_numbers("x and y of two opposite corners, m.", 4, 4),
                velocity=_numbers("m/s, from the start.", 2, 2, minimum=-100, maximum=100),
            ),
        ),
        noise=_keys(
            "White noise on the neighbours' mean.",
            intensity=_from_zero("q. Each sample has variance `q × rate`."),
            at=_from_zero("When it starts, s."),
        ),
        disturbances=_of(
            "array",
            "Added to a plant's input, or to a robot's velocity in the shared frame.",
            items=_keys(
                "",
                ("agent",),
                agent=_name("Whose."),
                step=_vector("A constant."),
                **_moving("a ramp"),
                at=_from_zero("When it starts, s."),
            ),
        ),
        links=_keys(
            "Faults on every link of the protocol. Collision avoidance does not get them.",
            **_LINK,
            timeout=_positive("Silence that drops a neighbour, s. Default 1, or 10 ticks if more."),
            each=_of(
                "array",
                "Links that differ: `edge`, and any of `delay`, `jitter`, `loss` and `noise`.",
                items=_keys("", ("edge",), edge=_edge(most=2), **_LINK),
            ),
        ),
        events=_of(
            "array",
            "Each has `at` and one change.",
            items=_keys(
                "",
                ("at",),
                at=_from_zero("s."),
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
