"""Helpers that build SDF, the XML format of Gazebo's worlds and models."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element, SubElement, indent, tostring

#: Fortress, which Humble uses, reads this version. So do all later releases of Gazebo.
VERSION = "1.8"
#: The XML namespaces of Gazebo's extensions to SDF. Fortress uses the second prefix.
NAMESPACES = {
    "xmlns:gz": "http://gazebosim.org/schema",
    "xmlns:ignition": "http://ignitionrobotics.org/schema",
}

#: Red, green and blue, each from 0 to 1.
Colour: TypeAlias = tuple[float, float, float]


def element(tag: str, name: str | None = None, *children: Element, **values: Any) -> Element:
    """Return an element with an optional ``name`` attribute, and a child for each keyword.

    A keyword's value becomes the child's text. If it is a dict, it gives the child's own children.

    >>> tostring(element("link", "body", pose=(1, 2.5), inertial={"mass": 3}), "unicode")
    '<link name="body"><pose>1 2.5</pose><inertial><mass>3</mass></inertial></link>'
    """
    result = Element(tag, {} if name is None else {"name": name})
    for key, value in values.items():
        if isinstance(value, dict):
            result.append(element(key, **value))
        else:
            set_text(result, key, value)
    result.extend(children)
    return result


def set_text(parent: Element, tag: str, value: Any) -> None:
    """Give the child with this tag a value, and create the child if there is none."""
    child = parent.find(tag)
    (SubElement(parent, tag) if child is None else child).text = _as_text(value)


def text_of(parent: Element, tag: str) -> str:
    """Return the text of the child with this tag, or an empty string if there is none."""
    return (parent.findtext(tag) or "").strip()


def pose(x: float = 0, y: float = 0, z: float = 0, yaw: float = 0) -> tuple[float, ...]:
    """Return the six numbers of an upright pose."""
    return x, y, z, 0, 0, yaw


def system(name: str, library: str, **parameters: Any) -> Element:
    """Return the plugin element that loads one of Gazebo's own systems, such as ``DiffDrive``."""
    plugin = element("plugin", f"gz::sim::systems::{name}", **parameters)
    plugin.set("filename", f"gz-sim-{library}-system")
    return plugin


def find_system(parent: Element, *names: str) -> Element | None:
    """Return the first plugin of ``parent`` that loads one of these systems, or None."""
    return next((each for each in parent.findall("plugin") if system_name(each) in names), None)


def system_name(plugin: Element) -> str:
    """Return a plugin's class without its C++ namespace, which differs between releases."""
    return plugin.get("name", "").rpartition("::")[2]


def box(*size: float) -> dict[str, Any]:
    """Return the geometry of a box with these three side lengths."""
    return {"box": {"size": size}}


def cylinder(radius: float, length: float) -> dict[str, Any]:
    """Return the geometry of an upright cylinder."""
    return {"cylinder": {"radius": radius, "length": length}}


def sphere(radius: float) -> dict[str, Any]:
    """Return the geometry of a sphere."""
    return {"sphere": {"radius": radius}}


def visual(name: str, geometry: dict[str, Any], place: Sequence[float], colour: Colour) -> Element:
    """Return a shape that cameras and lidars see."""
    material = {"ambient": (*colour, 1), "diffuse": (*colour, 1)}
    return element("visual", name, pose=place, geometry=geometry, material=material)


def collision(
    name: str, geometry: dict[str, Any], place: Sequence[float], **surface: Any
) -> Element:
    """Return a shape that other bodies collide with. Keywords describe its ``surface``."""
    extra: dict[str, Any] = {"surface": surface} if surface else {}
    return element("collision", name, pose=place, geometry=geometry, **extra)


def inertial(mass: float, radius: float, centre: Sequence[float] = pose()) -> Element:
    """Return the mass and the inertia of a solid sphere."""
    moment = 0.4 * mass * radius**2
    inertia = {"ixx": moment, "iyy": moment, "izz": moment}
    return element("inertial", pose=centre, mass=mass, inertia=inertia)


def to_text(root: Element) -> str:
    """Return the text of an SDF file, given its ``sdf`` element."""
    root.attrib = {**root.attrib, **NAMESPACES}
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, "unicode")}\n'


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple | list):
        return " ".join(map(_as_text, value))
    return value if isinstance(value, str) else f"{value + 0.0:.12g}"
