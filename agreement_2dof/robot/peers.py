"""What one robot knows of the other robots on one tick."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from ..arrays import Array

if TYPE_CHECKING:
    from ..navigation.intent import Intent


class Peers(NamedTuple):
    """The other robots, in the fleet's order with this robot left out.

    Attributes:
        positions: The last known centre of each robot, in the shared frame.
        ages: For how long each robot may have driven since it was there, s.
        intents: The plans of those robots that navigate and were heard lately. These are keyed by
            index in the whole fleet.
    """

    positions: Array
    ages: Array
    intents: Mapping[int, Intent]
