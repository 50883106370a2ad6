"""Estimates a robot's pose from its readings and commands. Start reading at ``pose_estimator``."""
