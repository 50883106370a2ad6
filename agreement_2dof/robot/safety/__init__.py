"""Collision avoidance and the geofence. Start at ``safety_filter``."""
