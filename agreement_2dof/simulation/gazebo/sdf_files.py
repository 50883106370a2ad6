"""Reads a user's SDF file, so that its world or its model can be written to another folder."""

from __future__ import annotations

import contextlib
import os
import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...errors import InputError
from ...scenario.text import read_text

#: Gazebo accepts ``--`` in a comment, and comments and blank lines before the XML declaration.
#: XML allows neither, so comments and the declaration are removed before parsing.
_IGNORED = re.compile(r"<!--.*?-->|<\?xml\s.*?\?>", re.DOTALL)
#: The deepest nesting of elements that is accepted. Writing XML is recursive.
_MAX_DEPTH = 100


def read_sdf(path: Path, kind: str) -> tuple[Element, Element]:
    """Return a file's ``sdf`` element, and the first ``world`` or ``model`` in that.

    References to meshes, textures and models near the file are made absolute.

    Args:
        path: The file.
        kind: ``world`` or ``model``.

    Raises:
        InputError: The file cannot be read, is not SDF, or has no element of that kind.
    """
    root = _parse(path)
    if root.tag == "robot":
        raise InputError(f"{path}: this is URDF. Convert it to SDF with `gz sdf -p FILE`.")
    content = root.find(kind) if root.tag == "sdf" else None
    if content is None:
        raise InputError(f"{path}: this file has no <{kind}> inside an <sdf> element.")
    folder = Path(os.path.abspath(path)).parent
    for child in content.iter():
        if child.text and (child.tag == "uri" or child.tag.endswith("_map")):
            child.text = _resolved(child.text.strip(), folder)
    return root, content


def _parse(path: Path) -> Element:
    """Parse XML without checking its namespace prefixes, which SDF files often leave undeclared."""
    text = _IGNORED.sub(lambda match: "\n" * match[0].count("\n"), read_text(path))
    builder, parser = TreeBuilder(), expat.ParserCreate()
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > _MAX_DEPTH:
            raise InputError(f"{path}:{parser.CurrentLineNumber}: elements are nested too deeply.")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{path}:{parser.CurrentLineNumber}: SDF has no entities. Remove it.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise InputError(f"{path}:{error.lineno}: this is not valid XML: {reason}.") from None
    return builder.close()


def _resolved(uri: str, folder: Path) -> str:
    """Return the absolute path that a URI in this folder means, or the URI if there is no file.

    ``model://NAME`` is looked for in the folder and in those above it. Gazebo looks for any other
    in ``GZ_SIM_RESOURCE_PATH``.
    """
    scheme, _, relative = uri.rpartition("://")
    searched = {"": [folder], "file": [folder], "model": [folder, *folder.parents]}.get(scheme, [])
    for path in (base / relative for base in searched if relative):
        with contextlib.suppress(OSError):
            if path.is_file() or (path / "model.config").is_file():
                return str(path)
    return uri
