"""Validation of the arguments of ``design``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arguments import as_flag, as_integer, as_number, as_text, wrong_type
from ...arrays import Array
from ...errors import QUOTED_VALUE, InputError, suggest

#: The trajectories that a designed filter can agree on.
TRAJECTORIES = "constant", "ramp"
#: A settling time in s, a peak gain or a frequency in rad/s of at least this size is rejected as a
#: mistake.
TOO_LARGE = 1e6


@dataclass(frozen=True)
class DesignRequest:
    """The arguments of ``design`` that concern the filter. ``design`` documents them in full.

    Attributes:
        settling_time: Seconds, or None to keep the scenario's.
        any_delay: Whether the fleet has to agree under any constant delays.
        any_switching: Whether the impulse response must never be negative.
        trajectory: ``constant``, ``ramp``, or None to keep the scenario's.
        max_command: The limit on every command, or None for the default.
        order: The largest number of poles, or None for the default.
        peak_gain: The cap on the gain, or None for the default.
        eigenvalues: A further range of modes to design for, or None.
    """

    settling_time: float | None = None
    any_delay: bool = False
    any_switching: bool = False
    trajectory: str | None = None
    max_command: float | None = None
    order: int | None = None
    peak_gain: float | None = None
    eigenvalues: tuple[float, float] | None = None


def read_request(**given: Any) -> DesignRequest:
    """Return the request for these keyword arguments. Raise InputError if one is invalid."""
    readers = {
        "settling_time": as_number,
        "any_delay": as_flag,
        "any_switching": as_flag,
        "trajectory": as_text,
        "max_command": as_number,
        "order": as_integer,
        "peak_gain": as_number,
        "eigenvalues": _as_range,
    }
    read: dict[str, Any] = {
        key: readers[key](key, value) for key, value in given.items() if value is not None
    }
    request = DesignRequest(**read)
    if request.settling_time is not None and not 0 < request.settling_time < TOO_LARGE:
        raise InputError(
            f"settling time: give seconds above 0 and below 1e6, not {request.settling_time:g}."
        )
    if request.peak_gain is not None and not 1 <= request.peak_gain < TOO_LARGE:
        raise InputError(f"peak gain: give at least 1, which is T(0), not {request.peak_gain:g}.")
    if request.max_command is not None and not request.max_command > 0:
        raise InputError(f"max command: give a size above 0, not {request.max_command:g}.")
    if request.trajectory is not None and request.trajectory not in TRAJECTORIES:
        raise InputError(
            f"trajectory: there is no design for '{request.trajectory[:QUOTED_VALUE]}'. "
            + suggest(request.trajectory, TRAJECTORIES)
        )
    return request


def _as_range(name: str, given: Any) -> tuple[float, float]:
    ends = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise wrong_type(name, "two numbers, low and high", given)
    low, high = (as_number(name, end) for end in ends)
    if not -1 <= low <= high < 1:
        raise InputError(f"eigenvalues: give −1 ≤ low ≤ high < 1, not {low:g} and {high:g}.")
    return low, high


def disturbance_poles(reject: str | Sequence[str] | None) -> Array:
    """Return the disturbances' poles: 0 for a step, 0 twice for a ramp, ±jω for a sinusoid."""
    classes = [reject] if isinstance(reject, str) else () if reject is None else reject
    if not isinstance(classes, list | tuple | set | frozenset):
        raise wrong_type("reject", "a word such as 'step', or a list of them", reject)
    at_origin, omegas = 0, set()
    for word in (as_text("reject", each) for each in classes):
        kind, _, frequency = word.lower().partition(":")
        try:
            if kind == "sine" and 0 < float(frequency) < TOO_LARGE:
                omegas.add(float(frequency))
            else:
                at_origin = max(at_origin, 1 + ["step", "ramp"].index(word.lower()))
        except ValueError:
            raise InputError(
                f"reject: '{word[:QUOTED_VALUE]}' is not step, ramp, or sine:ω as in sine:2."
            ) from None
    return np.array(
        [0.0] * at_origin + [sign * omega for omega in sorted(omegas) for sign in (1j, -1j)]
    )
