"""The checks of a scenario's map: do the robots start in free space, and can they meet?"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Vector
from ..errors import listed
from ..navigation.planning.costmap import Costmap
from ..navigation.planning.footprint import footprint_of
from ..navigation.planning.placement import least_cramped, nearest_room
from ..navigation.planning.static_map import StaticLayer, inscribed_radius_of, static_layer_of
from ..scenario.model import Scenario
from ..scenario.occupancy import FREE, OCCUPIED
from .shapes import present_indices
from .static_maps import static_map
from .steering import predict_decisions


def map_findings(scenario: Scenario, offsets: Array) -> tuple[list[str], list[str]]:
    """Return the reasons why the map keeps the robots from meeting, and a list of cautions.

    ``offsets`` holds each robot's offset in the formation, shape (agents, 2). A robot that
    localises itself and has no pose in the scenario is not checked, since its start is unknown.
    """
    if (packed_map := static_map(scenario)) is None:
        return [], []
    layer = static_layer_of(packed_map)
    _, last_topology = list(scenario.topologies())[-1]
    present = present_indices(scenario, last_topology.absent)
    known = [index for index in present if _has_known_start(scenario, index)]
    radii = np.array([inscribed_radius_of(robot, scenario.safety) for robot in scenario.robots])
    faults = [text for index in known if (text := _start_fault(scenario, layer, index))]
    faults = faults or _connectivity_faults(scenario, layer, known, radii)
    if faults or not present or scenario.goal:
        return faults, []
    if leaders := [index for index in present if scenario.agents[index].leader is not None]:
        texts = (_leader_goal_fault(scenario, layer, index, radii[index]) for index in leaders)
        return list(filter(None, texts)), []

    starts = scenario.initial[present] @ [1, 1j]
    regions = np.where(np.isin(present, known), layer.regions_near(radii[present], starts), 0)
    footprint = footprint_of((offsets @ [1, 1j])[present], radii[present])
    costmap = Costmap(layer, scenario.safety, packed_map.cell)
    if nearest_room(footprint, costmap, starts.mean(), regions) is not None:
        return [], []
    no_room = "No place on the map that all robots can reach has room for the formation"
    remedy = "Tighten it, choose another shape, or lower safety.margin."
    if least_cramped(footprint, costmap, starts.mean(), regions) is None:
        return [f"{no_room}. {remedy}"], []
    return [], [f"{no_room}, so some slots will move. {remedy}"]


class OrderFindings(NamedTuple):
    """The predicted outcome of a scenario's goals and changes of shape.

    Attributes:
        faults: A sentence for each order that will be refused.
        cautions: A sentence for each order that will move some slots, or that may be refused.
        last_goal: The last goal that is not refused. It is empty if there is none.
    """

    faults: list[str]
    cautions: list[str]
    last_goal: Vector


def order_findings(scenario: Scenario) -> OrderFindings:
    """Return the predicted outcome of the goals and the changes of shape in ``scenario``."""
    faults: list[str] = []
    cautions: list[str] = []
    last_goal: Vector = ()
    # A robot that localises itself may start in another region of the map than is assumed here.
    is_certain = all(_has_known_start(scenario, index) for index in range(len(scenario.robots)))
    has_orders = scenario.robots and (scenario.goal or scenario.orders)
    for order, decision in predict_decisions(scenario) if has_orders else ():
        sentence = f"At t = {order.at:g} s, the {decision.describe(order)}."
        if decision.refusal:
            (faults if is_certain else cautions).append(sentence)
            continue
        if decision.warning:
            cautions.append(sentence)
        last_goal = decision.steering.goal
    return OrderFindings(faults, cautions, last_goal)


def obstacle_cautions(scenario: Scenario) -> list[str]:
    """Return a sentence for each obstacle that overlaps a robot, and for robots without a lidar."""
    if not scenario.obstacles:
        return []
    cautions = []
    starts = scenario.initial @ [1, 1j]
    radii = np.array([robot.radius for robot in scenario.robots])
    for number, obstacle in enumerate(scenario.obstacles, 1):
        if inside := np.flatnonzero(obstacle.distance(starts) < radii).tolist():
            names = listed(scenario.agents[index].label for index in inside)
            cautions.append(
                f"Obstacle {number} overlaps {names} at the start. Move one of the two."
            )
    blind = [agent.label for agent in scenario.agents if agent.robot and agent.robot.scan == "none"]
    if blind:
        cautions.append(f"With scan: none, {listed(blind)} will not see the obstacles.")
    return cautions


def _has_known_start(scenario: Scenario, index: int) -> bool:
    return scenario.robots[index].pose_source == "odom" or scenario.gives_pose(index)


def _start_fault(scenario: Scenario, layer: StaticLayer, index: int) -> str | None:
    """Return a sentence if the robot's body does not start in free space."""
    agent = scenario.agents[index]
    start = np.array([complex(*agent.initial)])
    where = f"{agent.label} stands at ({agent.initial[0]:g}, {agent.initial[1]:g})"
    cell = scenario.map.at(start)[0] if scenario.map else FREE
    if cell != FREE:
        what = "in a wall" if cell == OCCUPIED else "where the map is unknown, or off it"
        return f"{where}, {what}. Check its 'pose', and the map's origin."
    distance = layer.distance(start)[0]
    if distance < scenario.robots[index].radius - layer.grid.cell_size / 4:
        return f"{where}, {distance:.2f} m from a wall, so its body is in it. Check its 'pose'."
    return None


def _connectivity_faults(
    scenario: Scenario, layer: StaticLayer, indices: list[int], inscribed_radii: Array
) -> list[str]:
    """Return a sentence for each of the robots with these indices that cannot reach the others.

    A wide robot may be unable to leave its room. That is acceptable if all the others can get in.
    """
    starts, radii = scenario.initial[indices] @ [1, 1j], inscribed_radii[indices]
    narrow_regions = layer.regions_near(inscribed_radii.min(), starts)
    own_regions = layer.regions_near(radii, starts)
    main_region = _most_common(narrow_regions[narrow_regions > 0])
    cut_off = np.flatnonzero((narrow_regions != main_region) | (own_regions == 0)).tolist()
    if not cut_off:
        for radius in np.unique(radii):
            region = _most_common(own_regions[radii == radius])
            cut_off += np.flatnonzero((radii == radius) & (own_regions != region)).tolist()
    return [
        f"{scenario.agents[indices[row]].label} cannot reach the others: the map has no way that "
        f"is {2 * radii[row]:.2f} m wide. Move it, or lower safety.margin."
        for row in cut_off
    ]


def _most_common(regions: Array) -> int:
    """Return the most frequent label, the earliest one in a tie, or 0 if there are none."""
    return Counter(regions.tolist()).most_common(1)[0][0] if len(regions) else 0


def _leader_goal_fault(
    scenario: Scenario, layer: StaticLayer, index: int, inscribed_radius: float
) -> str | None:
    """Return a sentence if a leader cannot reach the position that it leads to."""
    agent = scenario.agents[index]
    if agent.leader is None or not agent.leader.step:
        return None
    goal_region = layer.region_near(inscribed_radius, complex(*agent.leader.step))
    start_region = layer.region_near(inscribed_radius, complex(*agent.initial))
    if goal_region and (goal_region == start_region or not _has_known_start(scenario, index)):
        return None
    x, y = agent.leader.step
    return f"{agent.label} leads to ({x:g}, {y:g}), which it cannot reach on the map. Move that."
