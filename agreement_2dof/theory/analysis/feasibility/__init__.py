"""Checks of what the linear theory leaves out: limits, latency, the arena and the range."""
