"""Mobile robots: their profiles, poses, steering and collision avoidance.

Start at ``pose_estimator`` for what comes in, and at ``safety_filter`` for what goes out. A
*reading* is a pose as its source gives it. *Told* is the motion that the commands asked for, and
*seen* the motion that the readings show.
"""
