"""Checks live robots or plants against a scenario."""
