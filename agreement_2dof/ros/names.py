"""Validates a fleet's namespace, and resolves names in it.

A namespace has the form ``/like/this``. The root namespace is the empty string.
"""

from __future__ import annotations

import re

from ..errors import QUOTED_NAME, InputError

_NAMESPACE = re.compile(r"(/[A-Za-z_]\w*)*", re.ASCII)
#: The most characters in a namespace. With an agent's name and a service's name added, the result
#: stays within the 255 characters that DDS allows.
_MAX_NAMESPACE_LENGTH = 100
#: The most characters in a fully qualified name, which leaves room for the suffix ``_static``.
_MAX_NAME_LENGTH = 240
_COORDINATOR_NAME = re.compile(r"(?<![\w/])/coordinator\b")
#: Matches a command in backticks that has no ``--namespace`` yet. A match contains no double quote,
#: so it never spans two strings of a JSON text.
_FLEET_COMMAND = re.compile(r'`(agreement (?:fleet|doctor)\b(?:(?!--namespace)[^`"])*)`')


def checked_namespace(given: str) -> str:
    """Validate and normalise a namespace, which may be given with or without its outer slashes."""
    if not isinstance(given, str):
        raise InputError(f"namespace: expected text, not {given!r}.")
    namespace = f"/{given.removeprefix('/')}".removesuffix("/")
    if not _NAMESPACE.fullmatch(namespace) or len(namespace) > _MAX_NAMESPACE_LENGTH:
        raise InputError(
            f"namespace: '{given[:QUOTED_NAME]}' is no ROS namespace. Use letters, digits and _, "
            f"with / between levels, no digit first, and at most {_MAX_NAMESPACE_LENGTH} "
            "characters."
        )
    return namespace


def launched_namespace(pushed: str, given: str) -> str:
    """Return the fleet's namespace, from ``PushRosNamespace`` and the argument ``namespace``.

    The two nest, as usual in ROS. But an including launch file often pushes its own ``namespace``
    argument, which our launch file then inherits. Such a namespace is applied only once.
    """
    outer, inner = checked_namespace(pushed), checked_namespace(given)
    if inner and outer.endswith(inner):
        return outer
    return inner if given.startswith("/") else checked_namespace(outer + inner)


def qualified_name(namespace: str, name: str) -> str:
    """Return the fully qualified name. A name that starts with a slash is returned unchanged."""
    qualified = name if name.startswith("/") else f"{namespace}/{name}"
    if len(qualified) > _MAX_NAME_LENGTH:
        raise InputError(
            f"'{qualified[:QUOTED_NAME]}…' is too long for ROS. Shorten the namespace."
        )
    return qualified


def add_namespace(namespace: str, text: str) -> str:
    """Return a message for the user, adapted to a fleet in this namespace.

    Suggested commands get ``--namespace``, and the coordinator's name gets the namespace as a
    prefix.
    """
    if not namespace:
        return text
    text = _FLEET_COMMAND.sub(rf"`\1 --namespace {namespace}`", text)
    return _COORDINATOR_NAME.sub(f"{namespace}/coordinator", text)
