"""The notes and cautions that the robots' latencies add to a verdict.

Each robot uses a Smith predictor: it controls the position that the commands it has already sent
will take it to. The loop on the predicted positions has no latency, so the theorem holds for that
loop, and each robot follows its predicted position one latency later.
"""

from __future__ import annotations

import math

from ....errors import listed
from ....robot.estimation.latency_fit import LATENCY_SLACK
from ....scenario.model import Scenario


def longest_latency(scenario: Scenario) -> float:
    """Return the longest latency of any robot, in s, or 0 if there are no robots."""
    return max((robot.latency for robot in scenario.robots), default=0.0)


def latency_notes(scenario: Scenario) -> list[str]:
    """Return notes on what the verdict assumes about the robots' latency."""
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
    """Return a caution for each robot whose latency keeps it from reaching its slot."""
    found = []
    for agent, robot, simulated in zip(
        scenario.agents, scenario.robots, scenario.simulated_robots, strict=False
    ):
        steps = [d.signal.step for d in scenario.injection.disturbances if d.agent == agent.name]
        disturbance_speed = math.hypot(*map(sum, zip(*filter(None, steps), strict=True)))
        if distance := disturbance_speed * robot.latency:
            found.append(
                f"{agent.label} cannot foresee its push within its latency, and so rests "
                f"{distance:.2g} m from its slot."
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
