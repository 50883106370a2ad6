"""The keys of a robot, and of its simulated body, in the scenario's schema."""

from __future__ import annotations

from . import limits
from .schema_parts import choice, from_zero, mapping, numbers, positive, typed

#: The fields of a robot's profile.
ROBOT = {
    "drive": choice("How the base moves.", "differential", "holonomic"),
    "radius": positive("Of a circle about the centre that holds the whole body, m.", 100),
    "max_speed": positive("m/s."),
    "max_turn_rate": positive("rad/s."),
    "max_acceleration": positive("m/s². Default 0.5."),
    "max_turn_acceleration": positive("rad/s². Default 6."),
    "reverse": typed("boolean", "Whether a differential drive may back up. Default true."),
    "look_ahead": positive("From the axle to the point that is steered, m. Default 0.1.", 100),
    "command_topic": typed(
        "string", "Under `/<name>`, unless it starts with `/`. `{name}` expands."
    ),
    "command_type": choice(
        "`auto`, the default, asks the driver.", "auto", "twist", "twist_stamped"
    ),
    "pose_source": choice("Default `odom`.", "odom", "shared_odom", "mocap", "amcl", "tf"),
    "odom_topic": typed("string", "The Odometry topic."),
    "pose_topic": typed("string", "Default `/vrpn_mocap/{name}/pose`, or `amcl_pose` for `amcl`."),
    "tf_topic": typed("string", "For `tf`. Default `/tf`. Give `tf` for `/<name>/tf`."),
    "map_frame": typed("string", "The name of the shared frame. Default `map`."),
    "base_frame": typed(
        "string", "For `tf`. Default `{name}/base_link`, or `base_link` on a topic of its own."
    ),
    "pose_timeout": positive("Age of the pose at which the robot stops, s. Default 0.35.", 10),
    "lag": from_zero("Time constant of the wheels' speed, s. Default 0.1.", 10),
    "command_timeout": from_zero("Silence after which the driver stops, s. 0 is never."),
    "command_resolution": from_zero(
        "The step to which the driver truncates commands. Default 0.", 1
    ),
    "wheel_bias": typed(
        "number",
        "Simulated: share by which the right wheel runs fast. Default 0.02.",
        minimum=-0.5,
        maximum=0.5,
    ),
    "latency": from_zero("From a command to the pose that shows it, beyond `lag`, s.", 10),
    "deadband": numbers(
        "m/s and rad/s below which the base does not move.", 2, 2, minimum=0, maximum=100
    ),
    "max_wheel_speed": from_zero("The most that either wheel accepts, m/s. 0 is no limit.", 1e6),
    "wheel_separation": positive("Between the wheels, m. Default 1.3 times the radius.", 100),
    "up_axis": choice("The pose source's vertical. Default `z`.", "z", "y"),
    "pose_scale": positive("Metres to the pose source's unit. Default 1."),
    "pose_offset": numbers(
        "x, y and yaw of the tracked body on the robot, m and rad.", 3, 3, minimum=-7, maximum=7
    ),
    "scan": choice(
        "`auto`, the default, uses the lidar if there is one.", "auto", "required", "none"
    ),
    "scan_topic": typed("string", "The LaserScan topic. Default `scan`."),
    "scan_pose": numbers(
        "x, y and yaw of the lidar on the robot, m and rad.", 3, 3, minimum=-7, maximum=7
    ),
    "scan_timeout": positive("Age of the scan at which the robot holds, s. Default 0.6.", 10),
}

_LIDAR = mapping(
    "Its scans.",
    beams=typed("integer", "Default 360.", minimum=2, maximum=limits.BEAMS),
    rate=positive("Hz. Default 5.", 100),
    range=numbers("The least and the most, m. Default `[0.12, 3.5]`.", 2, 2, minimum=0, maximum=99),
    field_of_view=positive("About the lidar's x axis, rad. Default: a full turn.", 6.3),
    noise=from_zero("Deviation of a range, m. Default 0.005.", 1),
    no_return=choice("What a beam with no return reads. Default `inf`.", "inf", "zero", "nan"),
)

SIMULATED_ROBOT = mapping(
    "How the simulated robot differs from what its agent knows. Real runs ignore it.",
    **{
        key: {**ROBOT[key], "description": "The true value. Default: the robot's."}
        for key in ("latency", "deadband", "up_axis", "pose_scale", "pose_offset", "scan_pose")
    },
    lidar=_LIDAR,
    pose_latency=from_zero("The part of `latency` that delays poses, and not commands, s.", 10),
    max_wheel_speed=positive("A wheel ignores a command for more, m/s. Default: none."),
    pose_noise=numbers("Deviation of x and y, m, and of yaw, rad.", 2, 2, minimum=0, maximum=1),
    drift=numbers(
        "Odometry counts this share too far, and gains so many rad/m.", 2, 2, minimum=-1, maximum=9
    ),
    glitches=typed(
        "array",
        "Faults that pass.",
        items=mapping(
            "",
            ("kind",),
            kind=choice(
                "No poses; all zeros; the last pose again; a false one; wheels that stand; "
                "no scans.",
                *("gap", "zeros", "frozen", "jump", "blocked", "scan_gap"),
            ),
            at=from_zero("When it starts, s."),
            duration=positive("s. Default: for good.", 1e9),
            every=positive("It comes again after this long, s.", 1e9),
            by=numbers("The x, y and yaw of a `jump`. Default `[1, 0, 0]`.", 3, 3),
        ),
    ),
)
