"""Whether robots on a map stand on its floor, and can get to a place that has room for all."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Vector
from ..errors import listed
from ..navigation.planning.costmap import Costmap
from ..navigation.planning.placement import Footprint
from ..navigation.planning.static_map import Walls, inscribed_radius_of, walls_of
from ..scenario.model import Scenario
from ..scenario.occupancy import FREE, OCCUPIED
from .static_maps import static_map
from .steering import foreseen


def map_findings(scenario: Scenario, offsets: Array) -> tuple[list[str], list[str]]:
    """Return why the map of ``scenario`` keeps its robots from meeting, and any cautions.

    ``offsets`` has each robot's place in the formation, as ``(agents, 2)``. A robot that finds its
    own pose on the floor, and is given none, is judged only once it has.
    """
    if (plan := static_map(scenario)) is None:
        return [], []
    walls, places = walls_of(plan), scenario.initial @ [1, 1j]
    last = list(scenario.topologies())[-1][1]
    present = [at for at, name in enumerate(scenario.names) if name not in last.absent]
    placed = [at for at in present if _is_placed(scenario, at)]
    passages = np.array([inscribed_radius_of(robot, scenario.safety) for robot in scenario.robots])
    found = [text for at in placed if (text := _in_a_wall(scenario, walls, at))]
    found = found or _shut_off(scenario, walls, placed, passages)
    leaders = [at for at in present if scenario.agents[at].leader is not None]
    if found or not present or scenario.goal:
        return found, []
    if leaders:
        goals = (_bad_goal(scenario, walls, at, passages[at]) for at in leaders)
        return list(filter(None, goals)), []
    regions = [walls.region_near(passages[at], places[at]) * (at in placed) for at in present]
    footprint = Footprint((offsets @ [1, 1j])[present], passages[present])
    search = Costmap(walls, scenario.safety, plan.cell), places[present].mean(), regions
    if footprint.nearest_room(*search) is not None:
        return [], []
    no_room = "No place on the map that all robots can reach has room for the formation"
    mend = "Tighten it, choose another shape, or lower safety.margin."
    if footprint.least_cramped(*search) is None:
        return [f"{no_room}. {mend}"], []
    return [], [f"{no_room}, so some slots will move. {mend}"]


class OrderFindings(NamedTuple):
    """What becomes of a scenario's goals and shapes.

    Attributes:
        faults: A sentence for each that will be refused.
        cautions: One for each at which some slots will move.
        last_goal: The last that is not refused, or nothing.
    """

    faults: list[str]
    cautions: list[str]
    last_goal: Vector


def order_findings(scenario: Scenario) -> OrderFindings:
    """Return what becomes of the goals and the shapes of ``scenario``."""
    found = OrderFindings([], [], ())
    # A robot that finds its own pose may be on another part of the map than is taken here.
    is_certain = all(_is_placed(scenario, at) for at in range(len(scenario.robots)))
    is_steered = scenario.robots and (scenario.goal or scenario.orders)
    for order, decision in foreseen(scenario) if is_steered else ():
        sentence = f"At t = {order.at:g} s, the {decision.words(order)}."
        if decision.refusal:
            (found.faults if is_certain else found.cautions).append(sentence)
            continue
        if decision.warning:
            found.cautions.append(sentence)
        found = found._replace(last_goal=decision.steering.goal)
    return found


def obstacle_cautions(scenario: Scenario) -> list[str]:
    """Return a sentence for each way in which robots will run into obstacles of ``scenario``."""
    found, places = [], scenario.initial @ [1, 1j] if scenario.obstacles else np.zeros(0)
    radii = np.array([robot.radius for robot in scenario.robots])
    for number, obstacle in enumerate(scenario.obstacles, 1):
        if inside := np.flatnonzero(obstacle.distance(places) < radii).tolist():
            names = listed(scenario.agents[at].label for at in inside)
            found.append(f"Obstacle {number} overlaps {names} at the start. Move one of the two.")
    blind = [a.label for a in scenario.agents if a.robot and a.robot.scan == "none"]
    if blind and scenario.obstacles:
        found.append(f"With scan: none, {listed(blind)} will not see the obstacles.")
    return found


def _is_placed(scenario: Scenario, at: int) -> bool:
    return scenario.robots[at].pose_source == "odom" or scenario.gives_pose(at)


def _in_a_wall(scenario: Scenario, walls: Walls, at: int) -> str | None:
    agent, place = scenario.agents[at], np.array([complex(*scenario.agents[at].initial)])
    where = f"{agent.label} stands at ({agent.initial[0]:g}, {agent.initial[1]:g})"
    cell = scenario.map.at(place)[0] if scenario.map else FREE
    if cell != FREE:
        what = "in a wall" if cell == OCCUPIED else "where the map is unknown, or off it"
        return f"{where}, {what}. Check its 'pose', and the map's origin."
    if (distance := walls.distance(place)[0]) < scenario.robots[at].radius - walls.grid.cell / 4:
        return f"{where}, {distance:.2f} m from a wall, so its body is in it. Check its 'pose'."
    return None


def _shut_off(scenario: Scenario, walls: Walls, placed: list[int], passages: Array) -> list[str]:
    """A wide robot may be unable to leave its room, which is no fault if the others can get in."""
    places, narrowest = scenario.initial @ [1, 1j], float(passages.min())
    parts = {at: walls.region_near(narrowest, places[at]) for at in placed}
    main = next((part for part, _ in Counter(parts.values()).most_common() if part), None)
    apart = [
        at for at in placed if parts[at] != main or not walls.region_near(passages[at], places[at])
    ]
    for passage in sorted(set(passages[placed])) if not apart else ():
        own = {
            at: walls.region_near(passage, places[at]) for at in placed if passages[at] == passage
        }
        most = Counter(own.values()).most_common(1)[0][0]
        apart += [at for at, part in own.items() if part != most]
    return [
        f"{scenario.agents[at].label} cannot reach the others: the map has no way that is "
        f"{2 * passages[at]:.2f} m wide. Move it, or lower safety.margin."
        for at in apart
    ]


def _bad_goal(scenario: Scenario, walls: Walls, at: int, passage: float) -> str | None:
    agent = scenario.agents[at]
    if agent.leader is None or not agent.leader.step:
        return None
    goal = walls.region_near(passage, complex(*agent.leader.step))
    start = walls.region_near(passage, complex(*agent.initial))
    if goal and (goal == start or not _is_placed(scenario, at)):
        return None
    x, y = agent.leader.step
    return f"{agent.label} leads to ({x:g}, {y:g}), which it cannot reach on the map. Move that."
