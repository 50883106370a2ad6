"""The errors that users see as a message without a traceback, and helpers to word them."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

#: Maximum number of characters compared in a misspelt word. The comparison takes quadratic time.
_COMPARED_LENGTH = 100
#: Maximum number of choices in a message: enough for all the keys of any mapping in a scenario.
_CHOICES_SHOWN = 30
#: Maximum number of characters quoted from a user's value, so that a message stays readable.
QUOTED_VALUE = 40
#: Maximum number of characters quoted from a key, name or topic: enough to tell similar ones apart.
QUOTED_NAME = 60


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the remedy. Commands exit with 2."""


class RunError(RuntimeError):
    """Valid input that cannot be run, or a run that failed. Commands exit with 1."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that suggests the choice closest to ``word``, or else lists the choices."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    longer = [choice for choice in by_lower_case if choice.startswith(f"{word.lower()}_")]
    nearest = longer[:1] or difflib.get_close_matches(
        word.lower()[:_COMPARED_LENGTH], by_lower_case, n=1
    )
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {listed(by_lower_case.values(), most=_CHOICES_SHOWN)}."


def coordinates(numbers: Iterable[float]) -> str:
    """Format coordinates to the millimetre, however far from the origin they are."""
    return ", ".join(f"{round(each, 3) + 0.0:.12g}" for each in numbers)


def listed(words: Iterable[str], most: int = 8, separator: str = ", ") -> str:
    """Join the first ``most`` words, and add "and N more" for the rest."""
    every = list(words)
    rest = f" and {len(every) - most} more" if len(every) > most else ""
    return separator.join(every[:most]) + rest
