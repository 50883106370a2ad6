"""An integrator as a user would write one: plain arrays on `measurement` and `command`.

Run as `lone_plant.py FOLDER NAME=VALUE...`, it keeps each plant's output in a file of its name.
"""

import contextlib
import sys
from pathlib import Path

STEP = 0.05


class Integrator:
    def __init__(self, node, name, value):
        from std_msgs.msg import Float64MultiArray

        self.value, self.commands, self._kind = value, [0.0], Float64MultiArray
        self._publisher = node.create_publisher(Float64MultiArray, f"/{name}/measurement", 1)
        node.create_subscription(
            Float64MultiArray, f"/{name}/command", lambda m: self.commands.append(m.data[0]), 1
        )
        node.create_timer(STEP, self._step)

    def _step(self):
        self.value += STEP * self.commands[-1]
        self._publisher.publish(self._kind(data=[self.value]))


def main(folder, *pairs):
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("plants")
    plants = {
        name: Integrator(node, name, float(value)) for name, value in (p.split("=") for p in pairs)
    }

    def save():
        for name, plant in plants.items():
            Path(folder, f"{name}.new").write_text(repr(plant.value))
            Path(folder, f"{name}.new").replace(Path(folder, name))

    node.create_timer(0.2, save)
    with contextlib.suppress(KeyboardInterrupt):
        rclpy.spin(node)


if __name__ == "__main__":
    main(*sys.argv[1:])
