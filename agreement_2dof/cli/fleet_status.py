"""Formats the replies to ``agreement fleet status``, as plain data and as a table."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from ..errors import coordinates, listed
from ..fleet.messages import Run, Status
from ..ros.operator.exchange import Exchange

_HEADINGS = "agent", "state", "march", "why"


def status_as_data(exchange: Exchange) -> dict[str, Any]:
    """Return the fleet's status as plain data. A value that no node reported is None."""
    run, disagreement = _run(exchange)
    reports = {name: _report(exchange, name) for name in exchange.names}
    return {
        "phase": run and run.phase,
        "t": run and run.t,
        "shape": asdict(run.shape) if run and run.shape else None,
        "goal": list(run.goal) if run and run.goal else None,
        "disagreement": disagreement,
        "agents": {name: report and asdict(report) for name, report in reports.items()},
    }


def status_as_text(exchange: Exchange) -> str:
    """Return a summary of the fleet's state, and a table with a row for each agent."""
    rows = [_HEADINGS, *(_row(exchange, name) for name in exchange.names)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([*_summary(*_run(exchange)), "", *table])


def _run(exchange: Exchange) -> tuple[Run | None, float | None]:
    reply = exchange.coordinator
    return (reply.run, reply.disagreement) if reply else (None, None)


def _report(exchange: Exchange, name: str) -> Status | None:
    return exchange.agents[name].status if name in exchange.agents else None


def _summary(run: Run | None, disagreement: float | None) -> list[str]:
    if run is None:
        return ["No coordinator answered, so the phase, the shape and the goal are unknown."]
    goal = ", ".join(
        f"{key} {coordinates([value])}"
        for key, value in zip(("x", "y", "yaw"), run.goal, strict=False)
    )
    shape = "the agents' own offsets"
    if run.shape:
        shape = run.shape.name or f"{len(run.shape.points)} points"
        shape += f", spacing {run.shape.spacing:g} m" if run.shape.spacing else ""
        shape += f", scale {run.shape.scale:g}" if run.shape.scale != 1 else ""
    facts = {
        "phase": run.phase,
        "time": f"{run.t:.1f} s",
        "shape": shape,
        "goal": goal or "none",
        "disagreement": "unknown" if disagreement is None else f"{disagreement:.4g}",
    }
    return [f"{key:<14}{value}" for key, value in facts.items()]


def _row(exchange: Exchange, name: str) -> tuple[str, str, str, str]:
    report = _report(exchange, name)
    absent = name in exchange.absent
    if report is None:
        return name, "absent" if absent else "NO ANSWER", "-", ""
    reasons = [
        "it is absent" if absent else "",
        report.fault,
        report.waiting,
        report.cut_off,
        report.blocked,
        f"it waits for {listed(report.awaits)}" if report.awaits else "",
        f"it does not hear {listed(report.unheard)}" if report.unheard else "",
    ]
    # `waiting` often repeats another of these.
    distinct = [each for each in dict.fromkeys(reasons) if each]
    distinct = [
        each for each in distinct if not any(each != other and each in other for other in distinct)
    ]
    return name, report.state, report.march or "-", "; ".join(distinct)
