"""Turns arithmetic that breaks down on extreme input into a message."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...scenario.model import Scenario
from .linear import BREAKDOWNS


@contextlib.contextmanager
def guarded(scenario: Scenario) -> Iterator[None]:
    """Raise InputError where the linear algebra on ``scenario`` overflows or is singular."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except BREAKDOWNS as error:
        raise scenario.source.error(
            (),
            f"its numbers are too far apart in size to compute with ({error}). "
            "Check the coefficients, gains, weights and rate, or choose other units.",
        ) from error
