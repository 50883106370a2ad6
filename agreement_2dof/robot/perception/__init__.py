"""Turns lidar scans into the obstacles around a robot. Start at ``perception``.

Planar vectors are complex numbers. The body frame has x ahead and y to the left. A *return* is a
point that a beam has hit. A *mast* is another robot's lidar, which is all that a scan shows of that
robot. A *post* is a thin object that matches no robot, and is treated as if it were a mast.
"""
