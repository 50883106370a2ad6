"""The part of the scenario's schema that describes a robot and its simulated counterpart."""

from __future__ import annotations

from . import limits
from .schema_parts import choice, from_zero, mapping, numbers, positive, typed

#: The keys of a robot's profile. A default given here applies unless the profile sets the key.
ROBOT = {
    "drive": choice(
        "Type of drive. A `holonomic` base can also move sideways. Default `differential`.",
        "differential",
        "holonomic",
    ),
    "radius": positive(
        "Radius of a circle around the robot's centre that contains its whole body, m. Required "
        "without a profile.",
        100,
    ),
    "max_speed": positive("Top speed of the base, m/s. Required without a profile."),
    "max_turn_rate": positive("Top turn rate of the base, rad/s. Required without a profile."),
    "max_acceleration": positive(
        "Limit on the commanded acceleration and braking, m/s². Default 0.5."
    ),
    "max_turn_acceleration": positive(
        "Limit on the commanded angular acceleration, rad/s². Default 6."
    ),
    "reverse": typed("boolean", "Whether a differential drive may drive backwards. Default true."),
    "look_ahead": positive(
        "Distance from the axle to the point ahead of it that a differential drive steers, m. "
        "Default 0.1.",
        100,
    ),
    "command_topic": typed(
        "string",
        "Topic for velocity commands. Like the robot's other topics, it is under `/<name>` unless "
        "it starts with `/`, and `{name}` is replaced by the robot's name. Default `cmd_vel`.",
    ),
    "command_type": choice(
        "Message type of the velocity commands. `auto` uses the type that the driver subscribes "
        "to. Default `auto`.",
        "auto",
        "twist",
        "twist_stamped",
    ),
    "pose_source": choice(
        "Where the robot's pose comes from. `odom` is measured from the robot's `pose`, and the "
        "other sources are already in the shared frame. Default `odom`.",
        "odom",
        "shared_odom",
        "mocap",
        "amcl",
        "tf",
    ),
    "odom_topic": typed("string", "Topic on which the driver publishes Odometry. Default `odom`."),
    "pose_topic": typed(
        "string",
        "Topic of the poses for the `mocap` and `amcl` sources. Default "
        "`/vrpn_mocap/{name}/pose`, or `amcl_pose` for `amcl`.",
    ),
    "tf_topic": typed(
        "string",
        "Topic of the transforms for the `tf` source. Give `tf` to use `/<name>/tf`. Default "
        "`/tf`.",
    ),
    "map_frame": typed("string", "Name of the frame that all robots share. Default `map`."),
    "base_frame": typed(
        "string",
        "The robot's own frame, for the `tf` source. Default `{name}/base_link`, or `base_link` "
        "if the robot has its own `tf_topic`.",
    ),
    "pose_timeout": positive(
        "The robot stops when its latest pose is older than this, s. Default 0.35.", 10
    ),
    "lag": from_zero(
        "Time constant with which the wheel speed follows a command, s. Default 0.1.", 10
    ),
    "command_timeout": from_zero(
        "Time without a command after which the driver stops the base by itself, s. Default 0, "
        "which means never."
    ),
    "command_resolution": from_zero(
        "Step size to which the driver truncates commands, m/s and rad/s. Default 0, which means "
        "no truncation.",
        1,
    ),
    "wheel_bias": typed(
        "number",
        "In simulation only, the fraction by which the right wheel runs too fast. Default 0.02.",
        minimum=-0.5,
        maximum=0.5,
    ),
    "latency": from_zero(
        "Delay from sending a command until the pose shows its effect, not counting `lag`, s. "
        "Default 0.",
        10,
    ),
    "deadband": numbers(
        "The speed, m/s, and the turn rate, rad/s, below which the base does not move. Default "
        "`[0, 0]`.",
        2,
        2,
        minimum=0,
        maximum=100,
    ),
    "max_wheel_speed": from_zero(
        "Highest speed that either wheel accepts, m/s. Default 0, which means no limit.", 1e6
    ),
    "wheel_separation": positive(
        "Distance between the drive wheels, m. Default 1.3 times `radius`.", 100
    ),
    "up_axis": choice("The axis of the pose source that points up. Default `z`.", "z", "y"),
    "pose_scale": positive(
        "Metres per length unit of the pose source, such as 0.001 for millimetres. Default 1."
    ),
    "pose_offset": numbers(
        "The x, y and yaw of the tracked body in the robot's frame, m and rad. Default `[0, 0, "
        "0]`.",
        3,
        3,
        minimum=-7,
        maximum=7,
    ),
    "scan": choice(
        "Whether the robot uses a lidar. `auto` uses one if its scans arrive. Default `auto`.",
        "auto",
        "required",
        "none",
    ),
    "scan_topic": typed("string", "Topic on which the lidar publishes LaserScan. Default `scan`."),
    "scan_pose": numbers(
        "The x, y and yaw of the lidar in the robot's frame, m and rad. Default `[0, 0, 0]`.",
        3,
        3,
        minimum=-7,
        maximum=7,
    ),
    "scan_timeout": positive(
        "The robot holds still while its latest scan is older than this, s. Default 0.6.", 10
    ),
}

_LIDAR = mapping(
    "Properties of the simulated lidar.",
    beams=typed(
        "integer", "Number of beams in a scan. Default 360.", minimum=2, maximum=limits.BEAMS
    ),
    rate=positive("Scan rate, Hz. Default 5.", 100),
    range=numbers(
        "Minimum and maximum range, m. Default `[0.12, 3.5]`.", 2, 2, minimum=0, maximum=99
    ),
    field_of_view=positive(
        "Field of view, centred on the lidar's x axis, rad. Default: a full turn.", 6.3
    ),
    noise=from_zero("Standard deviation of each range reading, m. Default 0.005.", 1),
    no_return=choice(
        "The range that is reported for a beam with no return. Default `inf`.", "inf", "zero", "nan"
    ),
)

SIMULATED_ROBOT = mapping(
    "How the simulated robot differs from what its agent assumes. Runs with real robots ignore it.",
    **{
        key: {
            **ROBOT[key],
            "description": f"The simulated robot's true `{key}`. Default: what its agent assumes.",
        }
        for key in ("latency", "deadband", "up_axis", "pose_scale", "pose_offset", "scan_pose")
    },
    lidar=_LIDAR,
    model=typed(
        "string",
        "The robot's model in Gazebo: an SDF file, or a folder with a `model.sdf`, relative to the "
        "scenario file. Default: a model of simple shapes, sized by the profile.",
    ),
    pose_latency=from_zero(
        "The part of `latency` that delays poses, s. The rest delays commands. Default 0.", 10
    ),
    max_wheel_speed=positive(
        "A simulated wheel ignores a command above this speed, m/s. Default: no limit."
    ),
    pose_noise=numbers(
        "Standard deviation of the noise on x and y, m, and on the yaw, rad. Default `[0, 0]`.",
        2,
        2,
        minimum=0,
        maximum=1,
    ),
    drift=numbers(
        "Odometry drift: the fraction by which distance is overestimated, and the yaw error "
        "gained per metre, rad/m. Default `[0, 0]`.",
        2,
        2,
        minimum=-1,
        maximum=9,
    ),
    glitches=typed(
        "array",
        "Sensor and drive faults that occur at set times.",
        items=mapping(
            "",
            ("kind",),
            kind=choice(
                "Type of fault: `gap` sends no poses, `zeros` sends all-zero poses, `frozen` "
                "repeats the last pose, `jump` offsets the pose, `blocked` stops the wheels, and "
                "`scan_gap` sends no scans.",
                *("gap", "zeros", "frozen", "jump", "blocked", "scan_gap"),
            ),
            at=from_zero("Time at which the fault starts, s. Default 0."),
            duration=positive(
                "How long the fault lasts, s. Default: until the end of the run.", 1e9
            ),
            every=positive("Period with which the fault repeats, s. Default: it occurs once.", 1e9),
            by=numbers(
                "The x, y and yaw that a `jump` adds to the pose, m and rad. Default `[1, 0, 0]`.",
                3,
                3,
            ),
        ),
    ),
)
