"""Builds a robot's model from simple shapes, sized by its profile.

The body is a cylinder with the profile's radius. The lidar stands on a thin mast above all the
bodies, so other robots see only that mast, as they do in the built-in simulator.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement

from ...robot.profile import Robot
from ...scenario.flaws import SimulatedLidar, SimulatedRobot
from . import sdf

#: The friction coefficient of the wheels and the floor. With 1, wheels slip when a robot starts.
FRICTION = 5.0
#: The wheels' radius, as a share of the body's radius.
_WHEEL_RADIUS = 0.25
#: The heights of the body's underside and of its top, in wheel radii.
_UNDERSIDE, _TOP = 0.5, 2.2
#: The distance of a differential drive's centre of mass behind its axle, in body radii. The robot
#: then rests on its rear caster, and does not rock as it brakes.
_MASS_OFFSET = 0.2
#: The distance of each caster from the centre, in body radii.
_CASTER_OFFSET = 0.7
#: The mass for each square metre of the body's footprint, kg/m². A TurtleBot3 Burger gets 1 kg.
_MASS_PER_AREA = 20.0
#: The mass of a wheel, as a share of the body's mass.
_WHEEL_MASS = 0.05
#: The height of the lidars above the tallest body, m.
_MAST_HEIGHT = 0.08
#: The radius of a mast, m, unless the body is too small for that.
_MAST_RADIUS = 0.035
#: The ratio of the accelerations that the drive allows to those that the agent commands.
_ACCELERATION_HEADROOM = 5.0

_DARK = 0.12, 0.12, 0.12
_WHITE = 0.95, 0.95, 0.95


def lidar_height(robots: Iterable[Robot]) -> float:
    """Return the height above the floor of every lidar in this fleet, m."""
    return max(robot.radius for robot in robots) * _WHEEL_RADIUS * _TOP + _MAST_HEIGHT


def robot_model(simulated: SimulatedRobot, mast_top: float, colour: sdf.Colour) -> Element:
    """Return the model of a robot that stands at the origin, with no name and no topics.

    Args:
        simulated: The robot's true profile, and its lidar.
        mast_top: The lidar's height above the floor, m.
        colour: The colour of the body.
    """
    robot = simulated.truth
    body = _body(robot, colour)
    mast_radius = min(_MAST_RADIUS, robot.radius / 2)
    body.append(_mast(robot, mast_radius, mast_top))
    if simulated.lidar:
        body.append(_lidar(robot, simulated.lidar, mast_radius, mast_top))
    drive = _mecanum_drive(robot) if robot.is_holonomic else _differential_drive(robot, body)
    return sdf.element("model", None, body, *drive)


def _mass(robot: Robot) -> float:
    return _MASS_PER_AREA * math.pi * robot.radius**2


def _body(robot: Robot, colour: sdf.Colour) -> Element:
    radius, wheel_radius = robot.radius, _WHEEL_RADIUS * robot.radius
    bottom, top = _UNDERSIDE * wheel_radius, _TOP * wheel_radius
    shape, centre = sdf.cylinder(radius, top - bottom), sdf.pose(z=(top + bottom) / 2)
    mass_x = 0.0 if robot.is_holonomic else -_MASS_OFFSET * radius
    stripe = sdf.box(0.6 * radius, 0.2 * radius, 0.1 * wheel_radius)
    return sdf.element(
        "link",
        "base_link",
        sdf.inertial(_mass(robot), radius, sdf.pose(mass_x, z=wheel_radius)),
        sdf.collision("body", shape, centre),
        sdf.visual("body_visual", shape, centre, colour),
        sdf.visual("heading_visual", stripe, sdf.pose(0.65 * radius, z=top), _WHITE),
    )


def _mast(robot: Robot, radius: float, lidar_z: float) -> Element:
    """Return the lidar's housing. It ends above the beams, so that other lidars see it."""
    x, y, _ = robot.scan_pose
    bottom, top = _TOP * _WHEEL_RADIUS * robot.radius, lidar_z + _MAST_HEIGHT / 2
    shape = sdf.cylinder(radius, top - bottom)
    return sdf.visual("mast_visual", shape, sdf.pose(x, y, (top + bottom) / 2), _DARK)


def _lidar(robot: Robot, lidar: SimulatedLidar, mast_radius: float, z: float) -> Element:
    x, y, yaw = robot.scan_pose
    first_angle, step = lidar.beam_angles
    beams = {
        "samples": lidar.beams,
        "min_angle": first_angle,
        "max_angle": first_angle + step * (lidar.beams - 1),
    }
    # Gazebo renders the scan with cameras, whose near plane must be outside the robot's own mast.
    nearest = max(lidar.range[0], 1.5 * mast_radius)
    sensor = sdf.element(
        "sensor",
        "lidar",
        pose=sdf.pose(x, y, z, yaw),
        update_rate=lidar.rate,
        always_on=True,
        lidar={
            "scan": {"horizontal": beams},
            "range": {"min": nearest, "max": max(lidar.range[1], 2 * nearest)},
            "noise": {"type": "gaussian", "mean": 0, "stddev": lidar.noise},
        },
    )
    sensor.set("type", "gpu_lidar")
    return sensor


def _differential_drive(robot: Robot, body: Element) -> list[Element]:
    """Add two casters to the body, and return the wheels, their joints and the drive."""
    wheel_radius = _WHEEL_RADIUS * robot.radius
    separation = min(robot.effective_wheel_separation, 2 * (robot.radius - wheel_radius))
    caster_radius = _UNDERSIDE * wheel_radius
    # The front caster is a little off the floor, or the casters could lift the wheels.
    for name, side, lift in ("rear_caster", -1, 0.0), ("front_caster", 1, 0.05 * caster_radius):
        place = sdf.pose(side * _CASTER_OFFSET * robot.radius, z=caster_radius + lift)
        slippery = {"ode": {"mu": 0, "mu2": 0}}
        body.append(sdf.collision(name, sdf.sphere(caster_radius), place, friction=slippery))
    acceleration = _ACCELERATION_HEADROOM * robot.max_acceleration
    turn_acceleration = _ACCELERATION_HEADROOM * robot.max_turn_acceleration
    drive = sdf.system(
        "DiffDrive",
        "diff-drive",
        left_joint="left_joint",
        right_joint="right_joint",
        wheel_separation=separation,
        wheel_radius=wheel_radius,
        min_linear_acceleration=-acceleration,
        max_linear_acceleration=acceleration,
        min_angular_acceleration=-turn_acceleration,
        max_angular_acceleration=turn_acceleration,
    )
    left, right = (
        _wheel(robot, name, 0.0, side * separation / 2)
        for name, side in (("left", 1), ("right", -1))
    )
    return [*left, *right, drive]


def _mecanum_drive(robot: Robot) -> list[Element]:
    """Return four mecanum wheels on the corners of a square, their joints and the drive."""
    wheel_radius = _WHEEL_RADIUS * robot.radius
    half_side = (robot.radius - wheel_radius) / math.sqrt(2)
    parts, joints = [], {}
    for end, x in ("front", 1), ("back", -1):
        for side, y in ("left", 1), ("right", -1):
            name = f"{end}_{side}"
            parts += _wheel(robot, name, x * half_side, y * half_side, grips_along=f"1 {-x * y} 0")
            joints[f"{name}_joint"] = f"{name}_joint"
    sizes = {"wheel_separation": 2 * half_side, "wheelbase": 2 * half_side}
    drive = sdf.system(
        "MecanumDrive", "mecanum-drive", **joints, **sizes, wheel_radius=wheel_radius
    )
    return [*parts, drive]


def _wheel(robot: Robot, name: str, x: float, y: float, grips_along: str = "") -> list[Element]:
    """Return a wheel and its joint. The wheel is a sphere, which touches the floor at one point.

    A mecanum wheel has friction only in the direction ``grips_along``, which is fixed to the body.
    """
    radius = _WHEEL_RADIUS * robot.radius
    friction = {"ode": {"mu": FRICTION, "mu2": 0 if grips_along else FRICTION}}
    tyre = sdf.collision("tyre", sdf.sphere(radius), sdf.pose(), friction=friction)
    if grips_along:
        frame = {f"{prefix}:expressed_in": "base_link" for prefix in ("gz", "ignition")}
        SubElement(next(tyre.iter("ode")), "fdir1", frame).text = grips_along
    link = sdf.element(
        "link",
        f"{name}_wheel",
        sdf.inertial(_WHEEL_MASS * _mass(robot), radius),
        tyre,
        sdf.visual("tyre_visual", sdf.sphere(radius), sdf.pose(), _DARK),
        pose=sdf.pose(x, y, radius),
    )
    joint = sdf.element(
        "joint", f"{name}_joint", parent="base_link", child=f"{name}_wheel", axis={"xyz": (0, 1, 0)}
    )
    joint.set("type", "revolute")
    return [link, joint]
