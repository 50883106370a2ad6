"""The coordinator's link to a Gazebo world: the robots' true poses, and the moving obstacles."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist

from ...recording.ground_truth import TruePoses
from ...robot.kinematics import Pose
from ...scenario.model import Scenario
from ...simulation.gazebo.wiring import obstacle_topics, true_pose_topic
from ..transport.conversions import planar_pose_from_ros, seconds_in
from ..transport.qos import BACKLOG, RELIABLE
from ..transport.subscriptions import drain
from ..transport.ticking import TickingNode

#: The rate at which an obstacle makes up for being off its course, 1/s. The loop stays stable with
#: up to 0.7 s of delay.
_OBSTACLE_GAIN = 2.0
#: The limit on that correction of an obstacle's velocity, m/s. It is reached after a world reset.
_MAX_CORRECTION = 2.0


class GazeboWorld:
    """Collects the true poses, and keeps each moving obstacle where the run's time puts it.

    Gazebo starts before the run, and goes on while the fleet is stopped. The scenario's obstacles
    move only while the fleet runs, so they cannot be left to Gazebo.

    Attributes:
        true_poses: The robots' true poses that have yet to be recorded.
    """

    def __init__(self, node: TickingNode, scenario: Scenario) -> None:
        self._node = node
        self.true_poses = TruePoses(len(scenario.names))
        self._robots = [
            node.listen(PoseStamped, true_pose_topic(name), BACKLOG) for name in scenario.names
        ]
        self._obstacles = []
        for index, obstacle in enumerate(scenario.obstacles):
            if obstacle.velocity:
                commands, poses = obstacle_topics(index)
                publisher = node.create_publisher(Twist, commands, RELIABLE)
                self._obstacles.append(
                    (obstacle, publisher, node.listen(PoseStamped, poses, BACKLOG))
                )

    def update(self, t: float, *, is_running: bool) -> None:
        """Take the poses that have arrived, and steer the obstacles. ``t`` is the run's time."""
        for index, subscription in enumerate(self._robots):
            for age, pose in self._poses(subscription):
                self.true_poses.add(index, t - age if is_running else t, pose)
        for obstacle, publisher, subscription in self._obstacles:
            for age, (x, y, _) in list(self._poses(subscription))[-1:]:
                error = obstacle.centre_at(t - age if is_running else t) - complex(x, y)
                correction = _OBSTACLE_GAIN * error
                velocity = correction / max(1.0, abs(correction) / _MAX_CORRECTION)
                velocity += obstacle.velocity if is_running else 0
                command = Twist()
                command.linear.x, command.linear.y = velocity.real, velocity.imag
                publisher.publish(command)

    def _poses(self, subscription: Any) -> Iterator[tuple[float, Pose]]:
        """Yield the age, in simulated seconds, and the pose of each message that has arrived."""
        now = self._node.simulated_time or 0.0
        for message in drain(subscription):
            yield now - seconds_in(message.header.stamp), planar_pose_from_ros(message)
