"""How one robot reaches its slot: straight, along a route, or in formation. Start at ``navigator``.

Planar vectors are complex numbers in the shared frame. The modules use these terms:

- *slot*: the position that the formation gives a robot.
- *goal*: the position that a robot drives to. It is the slot, or a fallback if the slot is taken.
- *virtual position*: the value that the protocol moves for a robot, in place of its position.
- *navigating*: a robot navigates while it follows a route or a march, and does not drive straight.
- *inscribed radius*: the minimum distance from a robot's route to an obstacle. It is the robot's
  radius, the safety margin and a little slack.
- *claim*: a meeting place that one robot has proposed to the fleet.
- *lane*: the next stretch of a route, which a robot asks the other robots to keep free.
- *intent*: the message in which a robot tells the other robots all of this.
"""
