"""The errors that reach a user as a message, never as a traceback."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the mend. Commands exit with 2."""


class RunError(RuntimeError):
    """Sound input that cannot be run, or a run that failed. Commands exit with 1."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest of ``choices``, or else lists them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    longer = [choice for choice in by_lower_case if choice.startswith(f"{word.lower()}_")]
    nearest = longer[:1] or difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {listed(by_lower_case.values(), most=30)}."


def listed(words: Iterable[str], most: int = 8, separator: str = ", ") -> str:
    """Join ``words`` with ``separator``, and only count those past ``most``."""
    every = list(words)
    rest = f" and {len(every) - most} more" if len(every) > most else ""
    return separator.join(every[:most]) + rest
