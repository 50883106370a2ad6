"""What a user asks of ``design``, checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arguments import as_flag, as_integer, as_number, as_text, wrong_type
from ...arrays import Array
from ...errors import QUOTED_VALUE, InputError, suggest

#: What a designed filter can agree on.
TRAJECTORIES = "constant", "ramp"
#: Seconds of settling time, a peak gain or rad/s from which a figure is taken for a slip.
TOO_LARGE = 1e6


@dataclass(frozen=True)
class DesignRequest:
    """The arguments of ``design`` that bear on the filter. Each is as described there.

    Attributes:
        settling_time: Seconds, or None to keep the scenario's.
        any_delay: Whether the fleet has to agree under any constant delays.
        any_switching: Whether the impulse response must never be negative.
        trajectory: ``constant``, ``ramp``, or None to keep the scenario's.
        max_command: The limit on every command, or None for the default.
        order: The most poles, or None for the default.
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


def read_wishes(**given: Any) -> DesignRequest:
    """Return the wishes that are ``given`` by name, or raise InputError for a bad one."""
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
    wishes = DesignRequest(**read)
    if wishes.settling_time is not None and not 0 < wishes.settling_time < TOO_LARGE:
        raise InputError(
            f"settling time: give seconds above 0 and below 1e6, not {wishes.settling_time:g}."
        )
    if wishes.peak_gain is not None and not 1 <= wishes.peak_gain < TOO_LARGE:
        raise InputError(f"peak gain: give at least 1, which is T(0), not {wishes.peak_gain:g}.")
    if wishes.max_command is not None and not wishes.max_command > 0:
        raise InputError(f"max command: give a size above 0, not {wishes.max_command:g}.")
    if wishes.trajectory is not None and wishes.trajectory not in TRAJECTORIES:
        raise InputError(
            f"trajectory: there is no design for '{wishes.trajectory[:QUOTED_VALUE]}'. "
            + suggest(wishes.trajectory, TRAJECTORIES)
        )
    return wishes


def _as_range(name: str, given: Any) -> tuple[float, float]:
    ends = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise wrong_type(name, "two numbers, low and high", given)
    low, high = (as_number(name, end) for end in ends)
    if not -1 <= low <= high < 1:
        raise InputError(f"eigenvalues: give −1 ≤ low ≤ high < 1, not {low:g} and {high:g}.")
    return low, high


def disturbance_poles(reject: str | Sequence[str] | None) -> Array:
    """Return the poles of what to ``reject``: 0 for a step, 0 twice for a ramp, ±jω for a sine."""
    classes = [reject] if isinstance(reject, str) else () if reject is None else reject
    if not isinstance(classes, list | tuple | set | frozenset):
        raise wrong_type("reject", "a word such as 'step', or a list of them", reject)
    at_origin, omegas = 0, set()
    for word in (as_text("reject", each) for each in classes):
        kind, _, figure = word.lower().partition(":")
        try:
            if kind == "sine" and 0 < float(figure) < TOO_LARGE:
                omegas.add(float(figure))
            else:
                at_origin = max(at_origin, 1 + ["step", "ramp"].index(word.lower()))
        except ValueError:
            raise InputError(
                f"reject: '{word[:QUOTED_VALUE]}' is not step, ramp, or sine:ω as in sine:2."
            ) from None
    return np.array(
        [0.0] * at_origin + [sign * omega for omega in sorted(omegas) for sign in (1j, -1j)]
    )
