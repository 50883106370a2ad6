"""A fleet's namespace, and the names under it. A namespace is ``/like/this``, or empty for none."""

from __future__ import annotations

import re

from ..errors import QUOTED_NAME, InputError

_NAMESPACE = re.compile(r"(/[A-Za-z_]\w*)*", re.ASCII)
#: Characters in a namespace. With an agent's name and a service's, it stays within DDS's 255.
_LONGEST_NAMESPACE = 100
#: Characters in a whole name that ROS accepts, with room for a ``_static``.
_LONGEST_NAME = 240
_COORDINATORS_NAME = re.compile(r"(?<![\w/])/coordinator\b")
#: A command in backticks that names no namespace yet. It never spans two strings of a JSON text.
_FLEET_COMMAND = re.compile(r'`(agreement (?:fleet|doctor)\b(?:(?!--namespace)[^`"])*)`')


def checked_namespace(given: str) -> str:
    """Return the namespace that a user has ``given``, with or without its outer slashes."""
    if not isinstance(given, str):
        raise InputError(f"namespace: expected text, not {given!r}.")
    namespace = f"/{given.removeprefix('/')}".removesuffix("/")
    if not _NAMESPACE.fullmatch(namespace) or len(namespace) > _LONGEST_NAMESPACE:
        raise InputError(
            f"namespace: '{given[:QUOTED_NAME]}' is no ROS namespace. Use letters, digits and _, "
            f"with / between levels, no digit first, and at most {_LONGEST_NAMESPACE} characters."
        )
    return namespace


def launched_namespace(pushed: str, given: str) -> str:
    """Return the namespace of a launch file that is ``given`` one, under a ``pushed`` one.

    They nest, as in ROS. But an including file often pushes its own argument ``namespace``, which
    ours then inherits, and that counts once.
    """
    outer, inner = checked_namespace(pushed), checked_namespace(given)
    if inner and outer.endswith(inner):
        return outer
    return inner if given.startswith("/") else checked_namespace(outer + inner)


def under(namespace: str, name: str) -> str:
    """Return ``name`` in ``namespace``. One that starts with a slash stays as it is."""
    whole = name if name.startswith("/") else f"{namespace}/{name}"
    if len(whole) > _LONGEST_NAME:
        raise InputError(f"'{whole[:QUOTED_NAME]}…' is too long for ROS. Shorten the namespace.")
    return whole


def addressed(namespace: str, text: str) -> str:
    """Return a message's ``text`` with its commands and the coordinator in ``namespace``."""
    if not namespace:
        return text
    text = _FLEET_COMMAND.sub(rf"`\1 --namespace {namespace}`", text)
    return _COORDINATORS_NAME.sub(f"{namespace}/coordinator", text)
