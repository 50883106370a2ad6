"""One robot and its driver, on a host of their own: `lone_robot.py FOLDER NAME X Y YAW [TYPE]`.

It appends the steady clock, its true place and its speed to a file of its name.
"""

import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np


def track(folder, name):
    """Return the rows `t, x, y, speed` so far."""
    file = Path(folder, name)
    whole_lines = file.read_text().rpartition("\n")[0] if file.exists() else ""
    return np.array(whole_lines.split(), dtype=float).reshape(-1, 4)


def main(folder, name, x, y, yaw, command_type="twist_stamped"):
    import rclpy
    from floor import STEP, Floor
    from rclpy.signals import SignalHandlerOptions

    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(f"driver_{name}")
    poses = {name: [float(x), float(y), float(yaw)]}
    floor = Floor(SimpleNamespace(ros=node), poses, command_types=[command_type])
    with Path(folder, name).open("w", buffering=1) as file:

        def save():
            print(
                time.monotonic(), *floor.history[-1][0], floor.drivers[name].command[0], file=file
            )

        node.create_timer(STEP, save)
        rclpy.spin(node)


if __name__ == "__main__":
    main(*sys.argv[1:])
