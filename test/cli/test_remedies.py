"""The commands that agents and the coordinator advise are ones that `agreement` takes."""

import ast
import re
import shlex
from pathlib import Path

import pytest

import agreement_2dof
from agreement_2dof.cli.main import _parser
from agreement_2dof.ros.names import add_namespace

PACKAGE = Path(agreement_2dof.__file__).parent
#: What the reader puts in.
BLANKS = {"X": "1", "Y": "2", "SCENARIO": "rendezvous"}


def advised():
    """Return each whole `agreement …` command in a string that is no docstring."""
    found = set()
    for file in [
        path
        for folder in ("fleet", "navigation", "robot")
        for path in (PACKAGE / folder).rglob("*.py")
    ]:
        nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
        docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
        for node in nodes:
            if isinstance(node, ast.Constant) and node not in docstrings:
                found.update(re.findall(r"`agreement [^`]+`", str(node.value)))
    return sorted(found)


@pytest.mark.parametrize("namespace", ["", "/lab/red"])
def test_an_advised_command_parses_and_reaches_the_fleets_namespace(namespace):
    commands = advised()
    assert "`agreement fleet start`" in commands
    for command in commands:
        words = shlex.split(add_namespace(namespace, command).strip("`"))[1:]
        options = _parser().parse_args([BLANKS.get(word, word) for word in words])
        assert words[0] == "check" or options.namespace == namespace, command
