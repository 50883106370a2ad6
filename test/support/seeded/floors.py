"""Walls, obstacles and what a lidar sees of them. The geometry shares no code with the product.

A point is a complex number. A box is its left, bottom, right and top edges, in metres.
"""

import base64
import cmath
import math
import zlib

import numpy as np

#: The side of a map's cell, m. Every wall lies on whole cells, so the map is exact.
CELL = 0.05
#: The thickness of a wall, m.
WALL = 0.1
#: The radius of the part of a robot that other robots' lidars see, m.
MAST = 0.035
BEAMS = 360
#: The least and the greatest range of a lidar, m.
RANGE_MIN, RANGE_MAX = 0.12, 3.5
_BEAM_DIRECTIONS = np.exp(1j * math.tau / BEAMS * np.arange(BEAMS))


class Floor:
    """The `walls` are boxes that are on the map. The `obstacles`, in a scenario's form, are not."""

    def __init__(self, walls=(), obstacles=()):
        self.walls, self.obstacles = list(walls), list(obstacles)
        self._boxes = self.walls + [_sorted(each["box"]) for each in obstacles if "box" in each]
        self._circles = [
            (complex(*each["circle"][:2]), each["circle"][2])
            for each in obstacles
            if "circle" in each
        ]

    def __bool__(self):
        return bool(self.walls or self.obstacles)

    def distance(self, point):
        """Return the distance to the nearest wall or obstacle, which is at most 0 inside one."""
        x, y, nearest = point.real, point.imag, math.inf
        for left, bottom, right, top in self._boxes:
            outside = math.hypot(max(left - x, x - right, 0), max(bottom - y, y - top, 0))
            nearest = min(nearest, outside)
        for centre, radius in self._circles:
            nearest = min(nearest, abs(point - centre) - radius)
        return nearest

    def distance_off_map(self, point):
        """Return how far a point is beyond the outer walls. That is 0 within them, or with none."""
        if not self.walls:
            return 0.0
        left, bottom, right, top = zip(*self.walls, strict=True)
        return Floor([(min(left), min(bottom), max(right), max(top))]).distance(point)

    def depth_behind_wall(self, start, end):
        """Return how much of the straight line to `end` lies beyond the first wall, or else 0."""
        if not self.walls or start == end:
            return 0.0
        with np.errstate(all="ignore"):
            direction = np.array([(end - start) / abs(end - start)])
            return max(abs(end - start) - _ranges_to_boxes(start, direction, self.walls)[0], 0.0)

    def ranges(self, origin, yaw, masts=()):
        """Return the ranges that a lidar reads, anticlockwise from `yaw`. No return reads 0."""
        directions = _BEAM_DIRECTIONS * cmath.exp(1j * yaw)
        nearest = np.full(BEAMS, np.inf)
        with np.errstate(all="ignore"):
            if self._boxes:
                nearest = _ranges_to_boxes(origin, directions, self._boxes)
            if circles := self._circles + [(mast, MAST) for mast in masts]:
                nearest = np.minimum(nearest, _ranges_to_circles(origin, directions, circles))
        nearest[(nearest < RANGE_MIN) | (nearest >= RANGE_MAX)] = 0
        return nearest.astype(np.float32)

    def scenario_keys(self):
        """Return the keys `map` and `obstacles` of a scenario on this floor."""
        keys = {"obstacles": self.obstacles} if self.obstacles else {}
        return keys | {"map": self._inline_map()} if self.walls else keys

    def _inline_map(self):
        edges = np.round(np.array(self.walls) / CELL).astype(int)
        corner = edges[:, :2].min(axis=0)
        size = edges[:, 2:].max(axis=0) - corner
        cells = np.zeros(size[::-1], np.uint8)
        for left, bottom, right, top in edges - np.tile(corner, 2):
            cells[bottom:top, left:right] = 1
        return {
            "resolution": CELL,
            "origin": [*(CELL * corner).tolist(), 0.0],
            "size": size.tolist(),
            "cells": base64.b64encode(zlib.compress(cells.tobytes())).decode(),
        }


def _sorted(corners):
    left, right = sorted(corners[0::2])
    bottom, top = sorted(corners[1::2])
    return left, bottom, right, top


def _ranges_to_boxes(origin, directions, boxes):
    """A beam is inside a box from its last entry into a slab to its first exit from one."""
    left, bottom, right, top = np.array(boxes).T[:, :, None]
    x = (left - origin.real) / directions.real, (right - origin.real) / directions.real
    y = (bottom - origin.imag) / directions.imag, (top - origin.imag) / directions.imag
    enters = np.maximum(np.minimum(*x), np.minimum(*y))
    leaves = np.minimum(np.maximum(*x), np.maximum(*y))
    return np.where((enters > 0) & (enters <= leaves), enters, np.inf).min(axis=0)


def _ranges_to_circles(origin, directions, circles):
    centres, radii = (np.array(column)[:, None] for column in zip(*circles, strict=True))
    in_beam_frame = (centres - origin) * directions.conj()
    found = in_beam_frame.real - np.sqrt(radii**2 - in_beam_frame.imag**2)
    return np.where(found > 0, found, np.inf).min(axis=0)


def draw_rooms(random, robots, formation_size):
    """Return the walls of two rooms with a door between them, and robots in both if there is space.

    `robots` holds the position and the radius of each. Either room can hold the formation, which
    fits into a square with sides of `formation_size` metres.
    """
    # The rooms are drawn side by side along x, and mirrored in the diagonal for half of the seeds.
    mirrored = random.random() < 0.5
    points = [complex(point.imag, point.real) if mirrored else point for point, _ in robots]
    xs, ys = [point.real for point in points], [point.imag for point in points]
    widest = max(radius for _, radius in robots)
    room_size, clearance = formation_size + 2 * widest + 0.8, widest + 0.3

    candidates = [random.uniform(min(xs), max(xs)) for _ in range(20)] + [max(xs) + clearance + 0.1]
    divider = next(x for x in candidates if min(abs(x - each) for each in xs) > clearance)
    left = min(min(xs) - clearance - random.uniform(0, 0.5), divider - room_size)
    right = max(max(xs) + clearance + random.uniform(0, 0.5), divider + room_size)
    half = max((max(ys) - min(ys)) / 2 + clearance + random.uniform(0, 0.5), room_size / 2)
    bottom, top = (min(ys) + max(ys)) / 2 - half, (min(ys) + max(ys)) / 2 + half
    door_width = 2 * widest + random.uniform(0.45, 0.9)
    door = random.uniform(bottom + 0.2, top - 0.2 - door_width)

    walls = [
        (left - WALL, bottom - WALL, right + WALL, bottom),
        (left - WALL, top, right + WALL, top + WALL),
        (left - WALL, bottom, left, top),
        (right, bottom, right + WALL, top),
        (divider - WALL / 2, bottom, divider + WALL / 2, door),
        (divider - WALL / 2, door + door_width, divider + WALL / 2, top),
    ]
    if mirrored:
        walls = [(b, a, d, c) for a, b, c, d in walls]
    return [tuple(CELL * round(edge / CELL) for edge in wall) for wall in walls]


def draw_obstacles(random, robots, walls):
    """Return up to four posts and crates among the `robots`, each a position and a radius.

    The widest robot can pass between any obstacle and any other obstacle or wall. So no obstacle
    shuts a door or shuts a robot in, and agreement is always possible.
    """
    middle = sum(point for point, _ in robots) / len(robots)
    spread = max(abs(point - middle) for point, _ in robots)
    passage = 2 * max(radius for _, radius in robots) + 0.4
    obstacles, wanted = [], random.randint(1, 4)
    for _ in range(200):
        centre = middle + cmath.rect(random.uniform(0, spread + 0.5), random.uniform(0, math.tau))
        if random.random() < 0.5:
            reach = random.uniform(0.04, 0.3)
            obstacle = {"circle": [centre.real, centre.imag, reach]}
        else:
            half = complex(random.uniform(0.1, 0.4), random.uniform(0.1, 0.4))
            low, high, reach = centre - half, centre + half, abs(half)
            obstacle = {"box": [low.real, low.imag, high.real, high.imag]}
        alone = Floor(obstacles=[obstacle])
        clear_of_robots = all(alone.distance(point) > radius + 0.2 for point, radius in robots)
        if clear_of_robots and Floor(walls, obstacles).distance(centre) > reach + passage:
            obstacles.append(obstacle)
        if len(obstacles) == wanted:
            break
    return obstacles
