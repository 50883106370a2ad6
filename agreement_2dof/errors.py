"""The errors that reach a user as a message, never as a traceback."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

#: Characters of a misspelt word that are compared, since the comparison takes quadratic time.
_COMPARED_LENGTH = 100
#: Choices that a message lists: enough for all the keys of any mapping in a scenario.
_CHOICES_SHOWN = 30
#: Characters of a user's value that a message quotes, so that a huge one does not bury it.
QUOTED_VALUE = 40
#: The same for a key, a name or a topic, which has to be recognised among similar ones.
QUOTED_NAME = 60


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the remedy. Commands exit with 2."""


class RunError(RuntimeError):
    """Valid input that cannot be run, or a run that failed. Commands exit with 1."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest of ``choices`` to ``word``, or else lists them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    longer = [choice for choice in by_lower_case if choice.startswith(f"{word.lower()}_")]
    nearest = longer[:1] or difflib.get_close_matches(
        word.lower()[:_COMPARED_LENGTH], by_lower_case, n=1
    )
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {listed(by_lower_case.values(), most=_CHOICES_SHOWN)}."


def coordinates(numbers: Iterable[float]) -> str:
    """Return the ``numbers`` of a place to the millimetre, however far from the origin it is."""
    return ", ".join(f"{round(each, 3) + 0.0:.12g}" for each in numbers)


def listed(words: Iterable[str], most: int = 8, separator: str = ", ") -> str:
    """Join ``words`` with ``separator``, and only count those past ``most``."""
    every = list(words)
    rest = f" and {len(every) - most} more" if len(every) > most else ""
    return separator.join(every[:most]) + rest
