"""Every public function documents its parameters, and every public field its meaning."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import agreement_2dof

PACKAGE = Path(agreement_2dof.__file__).parent
MODULES = sorted(PACKAGE.rglob("*.py"))


def parameters(function):
    given = function.args
    every = [*given.posonlyargs, *given.args, given.vararg, *given.kwonlyargs, given.kwarg]
    return [each.arg for each in every if each and each.arg not in ("self", "cls", "_")]


def has_entry(name, docstring):
    """Whether an `Args:` or `Attributes:` section has a line for `name`."""
    return re.search(rf"^ +\*{{0,2}}{name}: \S", docstring or "", re.MULTILINE)


def undocumented(body, prefix=""):
    """A short function may name its parameters in a sentence, as ``name``."""
    for node in body:
        if not isinstance(node, ast.ClassDef | ast.FunctionDef) or node.name.startswith("_"):
            continue
        if isinstance(node, ast.FunctionDef):
            names = parameters(node)
        else:
            names = [each.target.id for each in node.body if isinstance(each, ast.AnnAssign)]
            for each in node.body:
                names += parameters(each) if getattr(each, "name", "") == "__init__" else []
            yield from undocumented(node.body, f"{node.name}.")
        docstring = ast.get_docstring(node) or ""
        for name in names:
            if not (has_entry(name, docstring) or f"``{name}``" in docstring):
                yield f"{prefix}{node.name}: {name}"


@pytest.mark.parametrize("path", MODULES, ids=lambda path: str(path.relative_to(PACKAGE)))
def test_each_parameter_and_field_is_described(path):
    assert list(undocumented(ast.parse(path.read_text(encoding="utf-8")).body)) == []


def test_an_omission_would_show():
    source = 'class A:\n "Has ``x``."\n x: int\n y: int\n def f(self, z): "Does it."'
    assert list(undocumented(ast.parse(source).body)) == ["A.f: z", "A: y"]


@pytest.mark.parametrize("name", sorted(set(agreement_2dof.__all__) - {"InputError", "RunError"}))
def test_the_api_has_an_entry_for_each_parameter_and_field(name):
    value = getattr(agreement_2dof, name)
    names = inspect.signature(value).parameters
    assert [each for each in names if not has_entry(each, inspect.getdoc(value))] == []
