"""Scans of circles and boxes, by another method than the product's simulator has."""

import numpy as np

from agreement_2dof.robot.perception.scan import Scan


def ranges(pose, angles, things):
    """Return the distance from `pose` to the first of `things` at each of `angles`, or infinity."""
    origin = np.array(pose[:2], dtype=float)
    ways = np.c_[np.cos(pose[2] + angles), np.sin(pose[2] + angles)]
    nearest = np.full(len(angles), np.inf)
    with np.errstate(all="ignore"):
        for thing in things:
            if "circle" in thing:
                apart = np.subtract(thing["circle"][:2], origin)
                along = ways @ apart
                found = along - np.sqrt(along**2 - apart @ apart + thing["circle"][2] ** 2)
            else:  # the slab method
                crossings = (np.reshape(thing["box"], (2, 1, 2)) - origin) / ways
                enters, leaves = (
                    crossings.min(axis=0).max(axis=1),
                    crossings.max(axis=0).min(axis=1),
                )
                found = np.where(enters <= leaves, enters, np.nan)
            nearest = np.fmin(nearest, np.where(found > 0, found, np.nan))
    return nearest


def scan(pose, things, beams=360, first=0.0, span=2 * np.pi, least=0.12, most=3.5, nothing=0.0):
    """Return what a lidar at `pose` reads, with `nothing` out of its range."""
    step = span / beams
    found = ranges(pose, first + step * np.arange(beams), things)
    found[(found < least) | (found >= most)] = nothing
    return Scan(first, step, least, most, found.astype(np.float32))
