"""Mobile robots: their profiles, poses, steering and collision avoidance."""
