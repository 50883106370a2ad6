"""Maps whatever a file calls an agent to a valid ROS name, for topics and CSV columns."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ..errors import QUOTED_NAME, InputError, suggest
from .source import Place, Source

#: The names of the fleet's own nodes, which no agent may take.
_RESERVED = {"coordinator", "plant_simulator"}
#: Maximum number of characters kept from a label. This leaves room for a suffix within the 64
#: characters of a name.
_STEM_LENGTH = 50
#: Maximum number of labels searched for a suggestion, which keeps errors fast in a huge fleet.
_LABELS_SEARCHED = 2000


def is_ros_name(text: str) -> bool:
    """Return whether ``text`` can be used unchanged as an agent's namespace."""
    valid = re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", text)
    return bool(valid) and "__" not in text and text not in _RESERVED


class Names:
    """Assigns a unique ROS name to each label. A label that is a valid ROS name is unchanged.

    Args:
        labels: The agents' distinct names in the file. If two map to the same ROS name, the later
            one gets the suffix ``_2``.
        source: Where the labels came from, for errors.

    Attributes:
        by_label: Each label's ROS name, in the order given.
    """

    def __init__(self, labels: Sequence[str], source: Source) -> None:
        self._source = source
        self.by_label: dict[str, str] = {}
        taken = {label for label in labels if is_ros_name(label)}
        tries: dict[str, int] = {}
        for label in labels:
            name = label
            if label not in taken or not is_ros_name(label):
                name = stem = _nearest_ros_name(label)
                while name in taken:
                    tries[stem] = tries.get(stem, 1) + 1
                    name = f"{stem}_{tries[stem]}"
                taken.add(name)
            self.by_label[label] = name
        self._lookup = {**{name: name for name in self.by_label.values()}, **self.by_label}

    def find(self, word: str, place: Place, remedy: str = "add it under 'agents'") -> str:
        """Return the ROS name of an agent, or raise InputError with the nearest label.

        Args:
            word: The agent's label or ROS name.
            place: The keys that lead to the word, for the error.
            remedy: A further suggestion, which follows the word "Or" in the error.
        """
        if word not in self._lookup:
            raise no_such_agent(word, list(self.by_label), self._source, place, remedy)
        return self._lookup[word]


def no_such_agent(
    word: str, labels: Sequence[str], source: Source, place: Place, remedy: str
) -> InputError:
    """Return the error for a reference to an unknown agent.

    The message suggests the closest of the ``labels``, and then the ``remedy``.
    """
    hint = suggest(word, labels[:_LABELS_SEARCHED])
    return source.error(place, f"there is no agent '{word[:QUOTED_NAME]}'. {hint} Or {remedy}.")


def _nearest_ros_name(label: str) -> str:
    plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^A-Za-z0-9]+", "_", plain)[:_STEM_LENGTH].strip("_")
    return stem if is_ros_name(stem) else f"n{stem}"
