"""Simulated plants and robots, the offline fleet, and the traces that runs leave."""
