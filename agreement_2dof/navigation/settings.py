"""The navigation settings that a scenario can change, under its ``navigation`` key."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class NavigationSettings:
    """The distances and times that depend on the size of the robots or on the user's patience.

    Attributes:
        movement_time_allowance: The time without progress after which a robot is blocked, s.
        required_movement_radius: By how much a route has to shorten to count as progress, m.
        no_route_timeout: The time without any route after which a robot is blocked, s.
        xy_goal_tolerance: The distance from its goal within which a robot has arrived, m.
        lane_length: The length of its route that a robot asks the others to keep free, m.
    """

    movement_time_allowance: float = 20.0
    required_movement_radius: float = 0.1
    no_route_timeout: float = 6.0
    xy_goal_tolerance: float = 0.05
    lane_length: float = 1.5
