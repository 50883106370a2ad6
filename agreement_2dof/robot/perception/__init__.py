"""From a lidar's scans to what stands round a robot. Start at ``perception``.

Planar vectors are complex numbers. The body frame has x ahead and y to the left. A *mast* is
another robot's lidar, which is all that a scan shows of that robot.
"""
