"""The layout of Gazebo's window, which starts with the camera over the fleet."""

from __future__ import annotations

import math
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from ...scenario.model import Scenario
from . import sdf
from .scenery import extent

#: The angle by which the camera looks down, rad. It is steep enough to see into a map's rooms.
_PITCH = 1.15
#: The camera's distance from the floor's centre, as a multiple of the side of the scene.
_DISTANCE_PER_SIDE = 0.88
#: The side of the smallest scene that is shown, m.
_MIN_SIDE = 4.0
#: The plugins that draw the scene and move the camera. They have no panel of their own.
_HIDDEN_PLUGINS = "GzSceneManager", "InteractiveViewControl", "CameraTracking"
_PROPERTY_TYPES = {bool: "bool", str: "string", int: "double"}


def overview_pose(scenario: Scenario) -> tuple[float, ...]:
    """Return the pose of a camera that sees the whole scene, with the y axis pointing up."""
    centre, side = extent(scenario)
    distance = _DISTANCE_PER_SIDE * max(side, _MIN_SIDE)
    y, z = centre.imag - distance * math.cos(_PITCH), distance * math.sin(_PITCH)
    return centre.real, y, z, 0, _PITCH, math.pi / 2


def gui(scenario: Scenario) -> Element:
    """Return a window with the scene, the play and reset buttons, and the models."""
    view = {"engine": "ogre2", "scene": "scene", "camera_pose": overview_pose(scenario)}
    hidden = {"state": "floating", "showTitleBar": False, "width": 5, "height": 5}
    buttons = {"play_pause": True, "step": True, "start_paused": False, "use_event": True}
    return sdf.element(
        "gui",
        None,
        _panel("MinimalScene", {"state": "docked", "showTitleBar": False}, **view),
        *(_panel(name, hidden) for name in _HIDDEN_PLUGINS),
        _panel("WorldControl", {"state": "docked"}, **buttons),
        _panel("EntityTree", {"state": "docked"}),
    )


def _panel(name: str, properties: dict[str, Any], **parameters: Any) -> Element:
    plugin = sdf.element("plugin", name, **parameters)
    plugin.set("filename", name)
    for tag in "gz-gui", "ignition-gui":  # Fortress reads the second
        layout = SubElement(plugin, tag)
        for key, value in properties.items():
            kind = _PROPERTY_TYPES[type(value)]
            SubElement(layout, "property", key=key, type=kind).text = str(value).lower()
    return plugin
