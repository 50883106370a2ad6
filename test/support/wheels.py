"""Burger-sized robots in MuJoCo: a body, two driven wheels and two low-friction casters."""

import math

import mujoco
import numpy as np

from support.floor import STEP

WHEEL, TRACK = 0.033, 0.160

_ROBOT = """
<body name="r{at}" pos="{x} {y} 0.033" euler="0 0 {yaw}">
  <freejoint/>
  <geom type="cylinder" size="0.124 0.02" pos="0 0 0.02" mass="0.9"/>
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
  <worldbody><geom type="plane" size="0 0 1"/>{robots}</worldbody>
  <actuator>{motors}</actuator>
</mujoco>"""


class MujocoRobots:
    def __init__(self, poses):
        robots = [_ROBOT.format(at=at, x=x, y=y, yaw=yaw) for at, (x, y, yaw) in enumerate(poses)]
        motors = [
            f'<velocity joint="{side}{at}"/>'
            for at in range(len(poses))
            for side in ("left", "right")
        ]
        text = _WORLD.format(robots="".join(robots), motors="".join(motors))
        self._model = mujoco.MjModel.from_xml_string(text)
        self._data = mujoco.MjData(self._model)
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
