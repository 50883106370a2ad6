"""Builds a Gazebo world and its bridge configuration from a scenario. This needs no Gazebo."""
