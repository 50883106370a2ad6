"""Simulated plants and robots, and the offline runs that drive them."""
