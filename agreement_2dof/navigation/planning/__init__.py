"""Costmaps, and the search for routes and for free space on them. Start at ``planner``."""
