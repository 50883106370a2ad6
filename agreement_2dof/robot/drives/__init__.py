"""From a safe velocity to a twist that the robot's base can follow. Start at ``drive``."""
