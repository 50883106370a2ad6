"""The public API describes each of its parameters and fields."""

import inspect
import re

import pytest

import agreement_2dof


def undescribed(value):
    """Return the parameters of `value` that have no line under `Args:` or `Attributes:`."""
    docstring = inspect.getdoc(value) or ""
    return [
        name
        for name in inspect.signature(value).parameters
        if not re.search(rf"^ +\*{{0,2}}{name}: \S", docstring, re.MULTILINE)
    ]


@pytest.mark.parametrize("name", sorted(set(agreement_2dof.__all__) - {"InputError", "RunError"}))
def test_the_api_has_an_entry_for_each_parameter_and_field(name):
    assert undescribed(getattr(agreement_2dof, name)) == []


def test_an_omission_would_show():
    def example(described, omitted):
        """Do nothing.

        Args:
            described: This one has an entry.
        """

    assert undescribed(example) == ["omitted"]
