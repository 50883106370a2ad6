"""Agents' names. Whatever a file calls an agent, topics and CSV columns get a ROS name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ..errors import suggest
from .source import Place, Source

_RESERVED = {"coordinator", "plant_simulator"}


def is_ros_name(text: str) -> bool:
    """Return whether ``text`` can be an agent's namespace as it stands."""
    valid = re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", text)
    return bool(valid) and "__" not in text and text not in _RESERVED


class Names:
    """The ROS name of each label. A label that is a ROS name keeps it."""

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

    def find(self, word: str, place: Place, mend: str = "add it under 'agents'") -> str:
        """Return the name of the agent that ``word`` refers to, by label or by name."""
        if word not in self._lookup:
            hint = suggest(word, list(self.by_label)[:2000])
            raise self._source.error(place, f"there is no agent '{word[:60]}'. {hint} Or {mend}.")
        return self._lookup[word]


def _nearest_ros_name(label: str) -> str:
    plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^A-Za-z0-9]+", "_", plain)[:50].strip("_")
    return stem if is_ros_name(stem) else f"n{stem}"
