"""How robots get to a meeting place past walls, furniture and each other. Start at ``guidance``.

Planar vectors are complex numbers, in the shared frame. These words recur:

- *point*: the value that the protocol moves for a robot, in place of its position.
- *guided*: a robot that has such a point, and follows a route to its slot.
- *passage*: the least distance from a robot's route to an obstacle, which a costmap would call
  the inscribed radius. It is the robot's radius, the margin and a little slack.
- *claim*: a meeting place that one robot has put forward.
- *lane*: the next stretch of a route, which its robot asks the others to keep free.
- *intent*: all of this as a robot tells it to the others.
"""
