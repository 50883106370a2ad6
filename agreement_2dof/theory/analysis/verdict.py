"""What ``check`` finds."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from .steady import Rejection


@dataclass(frozen=True)
class Figures:
    """How a fleet agrees under one protocol. A figure that does not apply is None.

    ``trajectory`` is ``constant``, ``ramp``, ``oscillation``, ``leader`` or ``zero``.
    ``drift`` and ``disagreement_variance`` are for one axis and noise of intensity 1.
    """

    protocol: str
    agrees: bool
    trajectory: str | None = None
    agreement_value: list[float] | None = None
    settling_time: float | None = None
    drift: float | None = None
    disagreement_variance: float | None = None
    gain: float | None = None


@dataclass(frozen=True)
class Verdict(Figures):
    """Whether a fleet agrees, and why not.

    ``reasons`` holds each fault, or each caution about a fleet that agrees. ``notes`` says what
    the figures leave out. ``comparison`` is the same fleet under the other protocol.
    """

    reasons: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    spectrum: list[float] = field(default_factory=list)
    spectrum_imag: list[float] = field(default_factory=list)
    lowest_rate: float | None = None
    every_graph: bool | None = None
    any_switching: bool = False
    any_delay: bool = False
    delay_margin: float | None = 0.0
    peak_gain: float | None = None
    disturbances: list[Rejection] = field(default_factory=list)
    comparison: Figures | None = None
    renamed: dict[str, str] = field(default_factory=dict)

    def as_dict(self) -> dict[str, Any]:
        """Return the verdict as ``agreement check --json`` prints it."""
        return asdict(self)
