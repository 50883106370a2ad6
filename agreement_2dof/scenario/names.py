"""Agents' names. Whatever a file calls an agent, topics and CSV columns get a ROS name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ..errors import QUOTED_NAME, InputError, suggest
from .source import Place, Source

#: The names of the fleet's own nodes.
_RESERVED = {"coordinator", "plant_simulator"}
#: Characters of a label that its name keeps, which leaves room for a suffix within the 64.
_STEM_LENGTH = 50
#: Labels that are searched for a suggestion, so that an error in a huge fleet comes at once.
_LABELS_SEARCHED = 2000


def is_ros_name(text: str) -> bool:
    """Return whether ``text`` can be an agent's namespace as it stands."""
    valid = re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", text)
    return bool(valid) and "__" not in text and text not in _RESERVED


class Names:
    """The ROS name of each label. A label that is a ROS name keeps it.

    Args:
        labels: What the file calls the agents, each once. Of two that come to the same name, the
            later gets ``_2``.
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
            word: Its label, or its ROS name.
            place: The keys that lead to the word, for the error.
            remedy: What else the error suggests, as the words after "Or".
        """
        if word not in self._lookup:
            raise no_such_agent(word, list(self.by_label), self._source, place, remedy)
        return self._lookup[word]


def no_such_agent(
    word: str, labels: Sequence[str], source: Source, place: Place, remedy: str
) -> InputError:
    """Return the error for a ``word`` at ``place`` in ``source`` that is none of the ``labels``.

    It offers the nearest label, and then the ``remedy``.
    """
    hint = suggest(word, labels[:_LABELS_SEARCHED])
    return source.error(place, f"there is no agent '{word[:QUOTED_NAME]}'. {hint} Or {remedy}.")


def _nearest_ros_name(label: str) -> str:
    plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^A-Za-z0-9]+", "_", plain)[:_STEM_LENGTH].strip("_")
    return stem if is_ros_name(stem) else f"n{stem}"
