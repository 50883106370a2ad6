"""What robots' latencies add to a verdict.

A robot goes by where the commands that it has sent will take it: a Smith predictor. The loop on
those places has no latency, so the theorem holds for it, and each body follows that much later.
"""

from __future__ import annotations

import math

from ....errors import listed
from ....robot.estimation.supervision import LATENCY_SLACK
from ....scenario.model import Scenario


def longest_latency(scenario: Scenario) -> float:
    """Return the seconds by which a body of ``scenario`` can follow the protocol late."""
    return max((robot.latency for robot in scenario.robots), default=0.0)


def latency_notes(scenario: Scenario) -> list[str]:
    """Return what the verdict on ``scenario`` takes for granted about latency."""
    if not (latency := longest_latency(scenario)):
        return []
    notes = [
        f"The robots make up for a latency of up to {latency:g} s by prediction, and the settling "
        f"time includes it. One whose true latency is over {LATENCY_SLACK:g} s off stops."
    ]
    slowed = [
        f"{agent.label} to {scenario.safety.speed_of(robot):.2g} m/s"
        for agent, robot in zip(scenario.agents, scenario.robots, strict=True)
        if scenario.safety.speed_of(robot) < min(robot.max_speed, scenario.safety.max_speed)
    ]
    return [*notes, f"Latency slows {listed(slowed)}."] if slowed else notes


def latency_cautions(scenario: Scenario) -> list[str]:
    """Return a sentence for each robot of ``scenario`` that its latency keeps from its slot."""
    found = []
    for agent, robot, simulated in zip(
        scenario.agents, scenario.robots, scenario.simulated_robots, strict=False
    ):
        steps = [d.signal.step for d in scenario.injection.disturbances if d.agent == agent.name]
        push = math.hypot(*map(sum, zip(*filter(None, steps), strict=True)))
        if miss := push * robot.latency:
            found.append(
                f"{agent.label} cannot foresee its push within its latency, and so rests "
                f"{miss:.2g} m from its slot."
            )
        if (
            scenario.safety.supervision
            and abs(simulated.truth.latency - robot.latency) > LATENCY_SLACK
        ):
            found.append(
                f"{agent.label} is simulated with a latency of {simulated.truth.latency:g} s, and "
                f"allows for {robot.latency:g} s, so it will stop. Set its latency."
            )
    return found
