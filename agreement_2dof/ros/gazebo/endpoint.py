"""The Gazebo side of the relay: ``python endpoint.py SOCKET_DESCRIPTOR``.

Gazebo's bindings and rclpy often need different Pythons, and their libraries clash in one process.
So this script runs under Gazebo's Python, imports nothing from this package, and exchanges lines of
JSON with the ``gazebo_bridge`` node over a socket. It exits when the socket closes.

The first line that it reads lists the connections, each as ``[Gazebo topic, Gazebo type]``. Every
other line, in either direction, is ``[index of the connection, numbers]``.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import importlib.util
import json
import math
import os
import socket
import sys
import threading
import time
from typing import Any

#: The suffixes of the transport's and the messages' packages: in Jetty, Ionic and Harmonic.
_RELEASES = ("", ""), ("14", "11"), ("13", "10")
#: Gazebo publishes its clock on every step of the physics, which is more than any node needs. The
#: clock is passed on once it has changed by the first of these times, or the second has passed, s.
_CLOCK_STEP, _CLOCK_PERIOD = 0.0099, 0.05


def _import_bindings() -> tuple[Any, dict[str, Any]]:
    """Return Gazebo's transport module, and the message classes by their type names."""
    transport, messages = next(
        (f"gz.transport{first}", f"gz.msgs{second}")
        for first, second in _RELEASES
        if importlib.util.find_spec(f"gz.transport{first}")
    )
    classes = {
        f"gz.msgs.{name}": getattr(importlib.import_module(f"{messages}.{name.lower()}_pb2"), name)
        for name in ("Clock", "LaserScan", "Odometry", "Pose", "Twist")
    }
    return importlib.import_module(transport), classes


def _seconds(stamp: Any) -> float:
    return stamp.sec + 1e-9 * stamp.nsec


def _vector(vector: Any) -> list[float]:
    return [vector.x, vector.y, vector.z]


def _pose(pose: Any) -> list[float]:
    return [*_vector(pose.position), *_vector(pose.orientation), pose.orientation.w]


def _numbers(type_name: str, message: Any) -> list[Any]:
    """Return a sensor's message as its stamp, its frames' names, and then its own numbers."""
    frames = {entry.key: entry.value[0] for entry in message.header.data if entry.value}
    header = [_seconds(message.header.stamp), frames]
    if type_name == "gz.msgs.Pose":
        return [*header, _pose(message)]
    if type_name == "gz.msgs.Odometry":
        twist = message.twist
        return [*header, _pose(message.pose), [twist.linear.x, twist.angular.z, twist.linear.y]]
    # Of a lidar with several layers, ros_gz_bridge also takes the middle one.
    first = message.vertical_count // 2 * message.count
    limits = [message.angle_min, message.angle_step, message.range_min, message.range_max]
    return [*header, limits, message.ranges[first : first + message.count]]


class _Sender:
    """Writes messages to the socket. Gazebo calls it from threads of its own."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._lock = threading.Lock()
        self._last_clock = self._last_clock_sent = -math.inf

    def send(self, index: int, type_name: str, message: Any) -> None:
        """Send the message of the connection with this index, unless it is a needless clock."""
        if type_name == "gz.msgs.Clock":
            seconds, now = _seconds(message.sim), time.monotonic()
            is_similar = abs(seconds - self._last_clock) < _CLOCK_STEP
            if is_similar and now - self._last_clock_sent < _CLOCK_PERIOD:
                return
            self._last_clock, self._last_clock_sent = seconds, now
            numbers: list[Any] = [seconds]
        else:
            numbers = _numbers(type_name, message)
        line = json.dumps([index, numbers]).encode() + b"\n"
        with self._lock, contextlib.suppress(OSError):
            self._connection.sendall(line)


def main(argument: str) -> None:
    """Relay messages until the socket closes. With ``--check``, only import the bindings."""
    transport, classes = _import_bindings()
    if argument == "--check":
        return
    connection = socket.socket(fileno=int(argument))
    lines = connection.makefile("rb")
    node, sender, publishers = transport.Node(), _Sender(connection), {}
    with contextlib.suppress(OSError):
        for index, (topic, type_name) in enumerate(json.loads(lines.readline() or "[]")):
            if type_name == "gz.msgs.Twist":
                publishers[index] = node.advertise(topic, classes[type_name])
            else:
                callback = functools.partial(sender.send, index, type_name)
                node.subscribe(classes[type_name], topic, callback)
        for index, numbers in map(json.loads, lines):
            twist = classes["gz.msgs.Twist"]()
            twist.linear.x, twist.angular.z, twist.linear.y = numbers
            publishers[index].publish(twist)
    os._exit(0)  # Gazebo's threads may still be calling back, which an orderly exit cannot survive


if __name__ == "__main__":
    main(sys.argv[1])
