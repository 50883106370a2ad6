"""Shapes, slot assignment, goals and formation trajectories. Start at ``steering``."""
