"""The JSON Schema of a scenario: the type, unit, default and meaning of every key.

The loader validates files against this schema, and ``make docs`` generates the reference from it.
"""

from __future__ import annotations

from ..protocol.topology import MAX_DELAY
from . import limits
from .schema_parts import Schema, choice, from_zero, mapping, numbers, positive, typed
from .schema_robots import ROBOT, SIMULATED_ROBOT

#: Version of the scenario format. A file with a later version is refused.
VERSION = 1
SHAPES = ("ring", "path", "star", "complete")
FORMATIONS = ("cluster", "line", "circle", "grid")
EDGE_EVENTS = ("add_edge", "remove_edge")
AGENT_EVENTS = ("add_agent", "remove_agent", "restart_agent")
STEERING_EVENTS = ("goal", "formation")


def _vector(description: str = "", max_length: int = limits.AXES) -> Schema:
    """Return the schema of a list of numbers. A single number counts as a list of one."""
    return typed(
        ["array", "number"], description, items=typed("number"), minItems=1, maxItems=max_length
    )


def _either(description: str, *options: Schema) -> Schema:
    return {"description": description, "anyOf": list(options)}


def _name(description: str = "") -> Schema:
    return typed(["string", "integer"], description)


def _edge(description: str = "", max_length: int = 3) -> Schema:
    return typed(
        "array", description, items=typed(["string", "number"]), minItems=2, maxItems=max_length
    )


def _system(description: str, **extra_keys: Schema) -> Schema:
    """Return the schema of a linear system, as a transfer function or in state space."""
    polynomial = _vector(max_length=limits.ORDER + 1)
    matrix = typed(
        ["array", "number"], items=_vector(max_length=limits.ORDER), maxItems=limits.ORDER
    )
    return mapping(
        description,
        num=polynomial,
        den=polynomial,
        A=matrix,
        B=matrix,
        C=matrix,
        D=matrix,
        **extra_keys,
    )


def _ramp_and_sine(signal: str) -> dict[str, Schema]:
    """Return the keys of a time-varying signal. ``signal`` names it in the descriptions."""
    return {
        "ramp": _vector(f"Slope of a ramp added to {signal}, per second. Default: none."),
        "sine": _vector(
            f"Amplitude of a sinusoid added to {signal}. Needs `omega`. Default: none."
        ),
        "omega": positive("Frequency of the sinusoid `sine`, rad/s."),
    }


_AGENT = {
    "initial": _vector(
        "The agent's output at t = 0, one number per axis. The plant starts at rest. Default: "
        "drawn from ±5, using `seed`."
    ),
    "offset": _vector(
        "The agent's offset in the formation, one number per axis. The fleet agrees on "
        "`y − offset`. Default 0."
    ),
    "plant": _system(
        "The plant model P that the agent's law is built on, with as many inputs as outputs. "
        "Default 1/s."
    ),
    "simulated_plant": _system(
        "The plant that is simulated and checked, if it differs from the model. Default: `plant`."
    ),
    "controller": _system(
        "The agent's local controller R, in positive feedback. Default: a controller that rejects "
        "step disturbances."
    ),
    "gain": positive(
        "The agent's own gain k in the `classic` protocol. `2dof` ignores it. Default: "
        "`protocol.gain`."
    ),
    "input_limit": positive(
        "Saturation limit: each plant input is kept within ± this value. Default: no limit.", 1e9
    ),
    "input_delay": from_zero(
        "Delay between a command and the plant receiving it, s. Default 0.", MAX_DELAY
    ),
    "sensor_noise": from_zero(
        "Intensity of the white noise on the agent's measured output. Default 0."
    ),
    "leader": _either(
        "Makes the agent a leader, which ignores its neighbours. `true` holds the initial value, "
        "a list is a value to go to, and a mapping can add a ramp or a sinusoid. Default false.",
        typed("boolean"),
        _vector(),
        mapping(
            "",
            value=_vector(
                "The value that the leader goes to. Default: its output when it starts or restarts."
            ),
            **_ramp_and_sine("the leader's value"),
        ),
    ),
    "robot": _either(
        "Makes the agent a mobile robot. Give the name of a profile, or a mapping of robot keys "
        "with an optional `profile` to start from.",
        typed("string"),
        mapping("", profile=typed("string"), **ROBOT),
    ),
    "pose": numbers(
        "The x, y and yaw of the odometry's origin in the shared frame, m and rad. A simulated "
        "robot starts there. Default: `[0, 0, 0]` with `pose_source: odom`, and otherwise a "
        "seeded random pose for simulation.",
        3,
        3,
    ),
    "simulated_robot": SIMULATED_ROBOT,
    **ROBOT,
}

_LINK = {
    "delay": from_zero(
        "Delay of each message, s. It is rounded to whole ticks. Default 0.", MAX_DELAY
    ),
    "jitter": from_zero(
        "Largest random variation of a message's delay, in either direction, s. Default 0.",
        MAX_DELAY,
    ),
    "loss": from_zero("Fraction of the messages that are lost, from 0 to 1. Default 0.", 1),
    "noise": from_zero(
        "Intensity of the white noise on the received values, independent in each direction. It "
        "starts at `noise.at`. Default 0."
    ),
}

_FILTER = {"omega_n": positive(""), "tau": positive(""), "zeta": positive("")}

_RESOLUTION = typed("number", "Side length of a map cell, m.", minimum=1e-3, maximum=10)
_ORIGIN = numbers(
    "The x, y and yaw of the map's lower left corner, m and rad.", 3, 3, minimum=-1e8, maximum=1e8
)

#: Schema of a map's YAML file, as Nav2 defines it.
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
        "Width and height of the map, in cells.",
        items=typed("integer", minimum=1, maximum=limits.MAP_CELLS),
        minItems=2,
        maxItems=2,
    ),
    cells=typed(
        "string",
        "The map's cells, bottom row first, compressed with zlib and encoded in Base64. Each cell "
        "is one byte: 0 is free, 1 occupied and 2 unknown.",
    ),
)

_POINTS = typed("array", items=numbers("", 2, 2, minimum=-1e6, maximum=1e6), maxItems=limits.POINTS)

FORMATION = _either(
    "The formation: the name of a shape, a list of `[x, y]` points, or a mapping. Default: "
    "`cluster` for robots without offsets, and otherwise the agents' offsets.",
    choice("", *FORMATIONS),
    _POINTS,
    mapping(
        "",
        shape=choice(
            "The name of a built-in shape. Lines and grids lie along the x axis.", *FORMATIONS
        ),
        spacing=positive(
            "Distance between neighbouring slots of a named shape, m. Default: computed from the "
            "robots' size and speed, or 1 for plants."
        ),
        points={
            **_POINTS,
            "description": "A custom shape, instead of `shape`: one `[x, y]` for each agent, m.",
        },
        file=typed(
            "string",
            "A CSV file of the points of a custom shape. The path is relative to the scenario "
            "file.",
        ),
        scale=positive("Factor by which the whole shape is scaled. Default 1."),
    ),
)

GOAL = numbers(
    "Where a fleet of robots drives to: the x and y of the mean of the slots, m, and optionally "
    "the yaw of the shape's x axis, rad. Default: no goal.",
    2,
    3,
)

SCENARIO: Schema = {
    "$schema": "http://json-schema.org/draft-07/schema#",
    "title": "agreement_2dof scenario",
    **mapping(
        "",
        version=typed(
            "integer", "Version of the scenario format. Default 1.", minimum=1, maximum=VERSION
        ),
        rate=typed(
            "number",
            "Control rate, Hz. Default 100 for plants, and 20 for robots.",
            minimum=0.01,
            maximum=1e5,
        ),
        duration=positive(
            "Length of the run, s. By default a ROS run continues until it is stopped, and "
            "`simulate` runs for 60 s.",
            1e9,
        ),
        seed=typed(
            "integer",
            "Random seed for the noise, the link faults and the initial values. Default 0.",
            minimum=0,
        ),
        start=choice(
            "Initial state of the laws. `bumpless` starts each law at rest at its agent's output. "
            "`zero` starts from zero states, as the paper does. Default `bumpless`.",
            "bumpless",
            "zero",
        ),
        protocol=mapping(
            "",
            type=choice(
                "The agreement protocol: the paper's two-degrees-of-freedom protocol, or classic "
                "consensus. Default `2dof`.",
                "2dof",
                "classic",
            ),
            network_filter=_system(
                "The network filter T of the `2dof` protocol: a system, or the paper's `omega_n` "
                "(rad/s), `tau` (s) and `zeta`. Default: the paper's filter, fitted to the "
                "plants, or a first-order filter for robots.",
                **_FILTER,
            ),
            gain=positive("The gain k of the `classic` protocol. Default 1."),
            filter=_system("The filter F of the `classic` protocol. Default 1."),
        ),
        defaults=mapping(
            "Default values for any of an agent's keys. They apply to each agent that omits the "
            "key.",
            **_AGENT,
        ),
        agents=_either(
            "The agents: a mapping from each name to that agent's keys, a list of names, or a "
            "count, which gives the names `a1`, `a2`, … Default: the nodes of `graph.file`.",
            typed(
                "object", additionalProperties={**mapping("", **_AGENT), "type": ["object", "null"]}
            ),
            typed("array", items=_name()),
            typed("integer", minimum=1, maximum=limits.AGENTS),
        ),
        graph=mapping(
            "The communication graph. Give one of `edges`, `file`, `shape` and `range`. Default: "
            "a complete graph.",
            edges=typed(
                "array",
                "The graph's edges, each as `[a, b]` or `[a, b, weight]`. The default weight is 1.",
                items=_edge(),
            ),
            file=typed(
                "string", "A file that holds the graph. The path is relative to the scenario file."
            ),
            shape=choice(
                "A standard graph over the agents, in their order. The first agent is the hub of "
                "a star.",
                *SHAPES,
            ),
            range=positive(
                "Communication range: two agents are neighbours while their outputs are within "
                "this distance (m for robots).",
                1e9,
            ),
            directed=typed(
                "boolean",
                "Whether edges are one-way, so that `[a, b]` means that b receives from a. "
                "Default: what the graph file says, and otherwise false.",
            ),
            weights=_either(
                "Whether to use the weights in the graph file: `true`, `false`, or the name of "
                "the edge attribute that holds them. By default only a Laplacian's weights are "
                "used.",
                typed("boolean"),
                _name(),
            ),
            format=choice(
                "Format of the graph file. Default: detected from its extension and content.",
                "graphml",
                "gml",
                "edges",
                "matrix",
                "laplacian",
            ),
            names=choice(
                "Whether the graph file's nodes are named by their ids or by their labels. "
                "Default: whichever the scenario uses to refer to them.",
                "ids",
                "labels",
            ),
        ),
        formation=FORMATION,
        goal=GOAL,
        safety=mapping(
            "Safety settings for a fleet of robots.",
            margin=from_zero(
                "Gap to keep between two robots' bodies, and between a body and a wall, m. "
                "Default 0.05.",
                100,
            ),
            max_speed=positive(
                "Speed limit for every robot, whatever its profile allows, m/s. Default 0.5."
            ),
            tolerance=positive(
                "A robot parks once it is within this distance of its target, m. Default: 0.0005 "
                "to 0.005, depending on the graph, and 0.01 when following a route."
            ),
            supervision=typed(
                "boolean",
                "Whether to stop a robot that does not follow its commands, or that strays. "
                "Default true.",
            ),
            operator_timeout=typed(
                "number",
                "A robot stops after this long without a message from a coordinator, s. Default: "
                "the robot keeps going.",
                minimum=0.2,
                maximum=1e6,
            ),
            arena=mapping(
                "A rectangle that the robots' bodies must stay inside. Default: unbounded.",
                ("x", "y"),
                x=numbers("The arena's minimum and maximum x, m.", 2, 2),
                y=numbers("The arena's minimum and maximum y, m.", 2, 2),
            ),
        ),
        navigation=mapping(
            "Settings for robots that follow routes: on a map, among obstacles or on a march.",
            movement_time_allowance=typed(
                "number",
                "A robot is blocked once it has made no progress for this long, s. The time counts "
                "a fifth while the robot waits for its turn. Default 20.",
                minimum=1,
                maximum=1e6,
            ),
            required_movement_radius=typed(
                "number",
                "A robot's route has to shorten by this much to count as progress, m. Default 0.1.",
                minimum=0.01,
                maximum=100,
            ),
            no_route_timeout=typed(
                "number",
                "A robot is blocked once it has found no route for this long, s. Default 6.",
                minimum=1,
                maximum=1e6,
            ),
            xy_goal_tolerance=typed(
                "number",
                "A robot has arrived within this distance of its goal, m. It then drives straight "
                "on, for as long as it gets nearer. Default 0.05.",
                minimum=0.01,
                maximum=1,
            ),
            lane_length=typed(
                "number",
                "The length of its route that an obstructed robot asks the others to keep free, m. "
                "Default 1.5.",
                minimum=1,
                maximum=3,
            ),
        ),
        map=_either(
            "The map that robots navigate by: the path of a Nav2 map's YAML file, relative to the "
            "scenario file. A recording stores the map inline instead, as `resolution`, `origin`, "
            "`size` and `cells`. Default: no map.",
            typed("string"),
            _INLINE_MAP,
        ),
        obstacles=typed(
            "array",
            "Simulated obstacles that are not on the map. Each has either `circle` or `box`.",
            maxItems=limits.OBSTACLES,
            items=mapping(
                "",
                circle=numbers(
                    "A circular obstacle: the x and y of its centre, and its radius, m.", 3, 3
                ),
                box=numbers(
                    "A rectangular obstacle: the x and y of two opposite corners, m.", 4, 4
                ),
                velocity=numbers(
                    "The obstacle's constant x and y velocity from the start of the run, m/s. "
                    "Default `[0, 0]`.",
                    2,
                    2,
                    minimum=-100,
                    maximum=100,
                ),
            ),
        ),
        noise=mapping(
            "White noise added to each agent's mean of its neighbours' values.",
            intensity=from_zero(
                "The noise intensity q. Each sample has the variance `q × rate`. Default 0."
            ),
            at=from_zero("Time at which the noise starts, s. Default 0."),
        ),
        disturbances=typed(
            "array",
            "Signals that are added to a plant's input, or to a robot's velocity in the shared "
            "frame.",
            items=mapping(
                "",
                ("agent",),
                agent=_name("Name of the agent that is disturbed."),
                step=_vector(
                    "Constant part of the disturbance, one number per axis. Default: none."
                ),
                **_ramp_and_sine("the disturbance"),
                at=from_zero("Time at which the disturbance starts, s. Default 0."),
            ),
        ),
        links=mapping(
            "Network faults applied to every link of the protocol. They do not affect the "
            "messages used for collision avoidance.",
            **_LINK,
            timeout=positive(
                "A neighbour is dropped after this long without a message, s. Default 1, or 10 "
                "ticks if that is longer."
            ),
            each=typed(
                "array",
                "Overrides for single links. Each has `edge`, and any of `delay`, `jitter`, "
                "`loss` and `noise`.",
                items=mapping("", ("edge",), edge=_edge(max_length=2), **_LINK),
            ),
        ),
        events=typed(
            "array",
            "Scheduled changes. Each has a time `at` and exactly one change.",
            items=mapping(
                "",
                ("at",),
                at=from_zero("Time of the event from the start of the run, s."),
                add_edge=_edge("Adds the edge `[a, b]` or `[a, b, weight]` to the graph."),
                remove_edge=_edge("Removes the edge `[a, b]` from the graph.", max_length=2),
                remove_agent=_name(
                    "Removes the named agent from the graph. The agent then holds still."
                ),
                add_agent=_name(
                    "Adds the named agent to the graph. Unless an earlier event removed the "
                    "agent, it is absent until this event."
                ),
                restart_agent=_name("Restarts the named agent's law, with a bumpless start."),
                goal={
                    **GOAL,
                    "description": "Replaces the current goal. Takes the same values as `goal`.",
                },
                formation={
                    **FORMATION,
                    "description": "Replaces the formation. Takes the same values as `formation`.",
                },
            ),
        ),
    ),
}
