"""What a robot's navigator is given at its start."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..protocol.law import SampledLaw
from .planning.static_map import StaticMap
from .settings import NavigationSettings


@dataclass(frozen=True)
class NavigationSpec:
    """What a robot needs in order to follow routes.

    Attributes:
        route_law: The robot's own controller behind a fast filter, by which it follows a route.
        static_map: The map, or None.
        tolerance: The distance from its goal, m, within which a robot on a route parks. It may be
            wider than the fleet's, since no neighbour's value depends on where this robot stands.
        settings: The scenario's ``navigation`` keys.
    """

    route_law: SampledLaw
    static_map: StaticMap | None = None
    tolerance: float = 0.01
    settings: NavigationSettings = field(default_factory=NavigationSettings)
