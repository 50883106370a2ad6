"""Reports numerical failures on extreme input as errors in the scenario."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...scenario.model import Scenario
from .linear import NUMERICAL_ERRORS


@contextlib.contextmanager
def guarded(scenario: Scenario) -> Iterator[None]:
    """Raise InputError if linear algebra in this context overflows or is singular."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except NUMERICAL_ERRORS as error:
        raise scenario.source.error(
            (),
            f"its numbers are too far apart in size to compute with ({error}). "
            "Check the coefficients, gains, weights and rate, or choose other units.",
        ) from error
