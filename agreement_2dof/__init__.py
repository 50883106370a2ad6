"""The two-degrees-of-freedom agreement protocol, for fleets of ROS 2 robots.

The names in ``__all__`` are the public API. Each is imported on first use, which keeps
python-control and scipy out of the agent's process.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .errors import InputError, RunError
    from .recording.files import read_trace
    from .recording.trace import Trace
    from .report.page import write_report
    from .report.paper import reproduce_paper
    from .ros.bringup.runner import run_fleet
    from .ros.doctor.doctor import doctor
    from .ros.doctor.finding import Finding
    from .scenario.load import load_scenario, make_scenario
    from .scenario.model import Scenario
    from .simulation.monte_carlo import Ensemble, monte_carlo
    from .simulation.simulate import simulate
    from .theory.analysis.check import check
    from .theory.analysis.systems.control_systems import ControlSystems, control_systems
    from .theory.analysis.verdict import Verdict
    from .theory.design.design import Design, design

__version__ = "0.1.0"

__all__ = [
    "ControlSystems",
    "Design",
    "Ensemble",
    "Finding",
    "InputError",
    "RunError",
    "Scenario",
    "Trace",
    "Verdict",
    "check",
    "control_systems",
    "design",
    "doctor",
    "load_scenario",
    "make_scenario",
    "monte_carlo",
    "read_trace",
    "reproduce_paper",
    "run_fleet",
    "simulate",
    "write_report",
]

_MODULES = {
    "errors": ("InputError", "RunError"),
    "report.page": ("write_report",),
    "report.paper": ("reproduce_paper",),
    "ros.doctor.doctor": ("doctor",),
    "ros.doctor.finding": ("Finding",),
    "ros.bringup.runner": ("run_fleet",),
    "scenario.load": ("load_scenario", "make_scenario"),
    "scenario.model": ("Scenario",),
    "simulation.monte_carlo": ("Ensemble", "monte_carlo"),
    "recording.files": ("read_trace",),
    "simulation.simulate": ("simulate",),
    "recording.trace": ("Trace",),
    "theory.analysis.check": ("check",),
    "theory.analysis.systems.control_systems": ("ControlSystems", "control_systems"),
    "theory.design.design": ("Design", "design"),
    "theory.analysis.verdict": ("Verdict",),
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
