"""Burger-sized robots in MuJoCo: a body, two driven wheels and two low-friction casters."""

import itertools
import math

import mujoco
import numpy as np

from support.floor import STEP

WHEEL, TRACK = 0.033, 0.160

_ROBOT = """
<body name="r{at}" pos="{x} {y} 0.033" euler="0 0 {yaw}">
  <freejoint/>
  <geom type="cylinder" size="0.124 0.02" pos="0 0 0.02" mass="0.9"/>{lidar}
  <geom class="caster" pos="-0.08 0 -0.023"/>
  <geom class="caster" pos="0.08 0 -0.0225"/>
  <body pos="0 0.08 0"><joint name="left{at}"/><geom class="wheel"/></body>
  <body pos="0 -0.08 0"><joint name="right{at}"/><geom class="wheel"/></body>
</body>"""
_WORLD = """
<mujoco>
  <compiler angle="radian"/>
  <option timestep="0.005" integrator="implicitfast"/>
  <default>
    <joint axis="0 1 0" armature="0.0005"/>
    <velocity kv="0.1" forcerange="-0.3 0.3"/>
    <default class="caster"><geom size="0.01" mass="0.01" condim="1" priority="1"/></default>
    <default class="wheel"><geom type="ellipsoid" size="0.033 0.009 0.033" mass="0.03"/></default>
  </default>
  <worldbody><geom type="plane" size="0 0 1"/>{robots}{crates}</worldbody>
  <actuator>{motors}</actuator>
  <sensor>{sensors}</sensor>
</mujoco>"""
#: A lidar on top, where a Burger has it. Its beams pass over the other robots' bodies.
BEAMS, _LIDAR = 180, (-0.032, 0, 0.14)
_MAST = '<geom type="cylinder" size="0.035 0.05" pos="-0.032 0 0.11" mass="0.01"/>'


def _lidar(at):
    angles = 2 * np.pi * np.arange(BEAMS) / BEAMS
    place = " ".join(map(str, _LIDAR))
    return _MAST + "".join(
        f'<site name="beam{at}_{k}" pos="{place}" zaxis="{math.cos(angle)} {math.sin(angle)} 0"/>'
        for k, angle in enumerate(angles)
    )


class MujocoRobots:
    """`crates` are boxes by two corners. With them, each robot gets a ring of rangefinders.

    `odometry` is counted from the wheels' angles, by a driver that takes the right wheel to be
    `worn` smaller than it is.
    """

    def __init__(self, poses, crates=(), worn=0.0):
        robots = [
            _ROBOT.format(at=at, x=x, y=y, yaw=yaw, lidar=_lidar(at) if crates else "")
            for at, (x, y, yaw) in enumerate(poses)
        ]
        self._joints = [f"{side}{at}" for at in range(len(poses)) for side in ("left", "right")]
        boxes = [
            f'<body pos="{(a + c) / 2} {(b + d) / 2} 0.2">'
            f'<geom type="box" size="{(c - a) / 2} {(d - b) / 2} 0.2"/></body>'
            for a, b, c, d in crates
        ]
        beams = itertools.product(range(len(poses)), range(BEAMS * bool(crates)))
        text = _WORLD.format(
            robots="".join(robots),
            crates="".join(boxes),
            motors="".join(f'<velocity joint="{joint}"/>' for joint in self._joints),
            sensors="".join(f'<rangefinder site="beam{at}_{k}"/>' for at, k in beams),
        )
        self.odometry, self._angles = np.zeros((len(poses), 3)), np.zeros((len(poses), 2))
        self._radii = WHEEL * np.array([1, 1 - worn])
        self._model = mujoco.MjModel.from_xml_string(text)
        self._data = mujoco.MjData(self._model)
        # Beams are cast when they are read, and not on each step.
        self._model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_SENSOR)
        self._robot_of_geom = self._model.body_rootid[self._model.geom_bodyid]
        self.poses = np.array(poses, dtype=float)
        self.contacts = 0

    def step(self, commands):
        speed, turn = np.array(commands).T
        self._data.ctrl[:] = (
            np.c_[speed - turn * TRACK / 2, speed + turn * TRACK / 2].ravel() / WHEEL
        )
        for _ in range(round(STEP / self._model.opt.timestep)):
            mujoco.mj_step(self._model, self._data)
            first, second = self._robot_of_geom[self._data.contact.geom].T
            self.contacts += int(np.sum((first != second) & (first > 0) & (second > 0)))
        bodies = [self._data.body(f"r{at}") for at in range(len(self.poses))]
        self.poses = np.array([[*b.xpos[:2], math.atan2(b.xmat[3], b.xmat[0])] for b in bodies])
        angles = np.reshape([self._data.joint(name).qpos[0] for name in self._joints], (-1, 2))
        (left, right), self._angles = ((angles - self._angles) * self._radii).T, angles
        turn, way = (right - left) / TRACK, (left + right) / 2
        yaw = self.odometry[:, 2] + turn / 2
        self.odometry = self.odometry + np.c_[way * np.cos(yaw), way * np.sin(yaw), turn]

    def ranges(self):
        """Each robot's rangefinders, anticlockwise from straight ahead. No return is −1."""
        self._model.opt.disableflags ^= int(mujoco.mjtDisableBit.mjDSBL_SENSOR)
        mujoco.mj_sensorPos(self._model, self._data)
        self._model.opt.disableflags ^= int(mujoco.mjtDisableBit.mjDSBL_SENSOR)
        return self._data.sensordata.reshape(-1, BEAMS).copy()
