"""The stages of one robot's controller, apart from navigation. Imports numpy alone.

Each folder is one stage: ``estimation``, ``perception``, ``agreement``, ``safety`` and ``drives``.
``fleet/agent/controller.py`` calls them in that order.

Planar vectors are complex numbers, ``x + iy``. The *shared frame* is the one that all robots use,
and a robot's *body frame* has x ahead and y to the left. A *reading* is a pose as the robot's
odometry or motion capture gives it.
"""
