"""A robot's pose from its readings and commands. Start at ``pose_estimator``."""
