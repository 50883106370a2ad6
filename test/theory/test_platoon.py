"""The worked platoon's table is what its commands give."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from agreement_2dof import check, simulate

PAGE = (Path(__file__).parents[2] / "docs/platoon.md").read_text(encoding="utf-8")


def measured(file):
    trace = simulate(file)
    distances, commands = -np.diff(trace.y[:, :, 0], axis=1), np.abs(trace.u[:, :, 0]).max(axis=0)
    spacing = [distances[-1].mean(), distances.min(), distances.max()]
    return [*spacing, commands[0], commands[-1], check(file).string_gain]


@pytest.mark.slow
@pytest.mark.parametrize("column", [0, 1], ids=["time headway", "constant distance"])
def test_the_table_is_that_of_the_designs(column, agreement, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("platoon.yaml").write_text(re.search(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[1], "utf-8")
    words = shlex.split(re.findall(r"^agreement (design .*)", PAGE, re.MULTILINE)[column])
    assert agreement(*words)[0] == 0
    rows = re.findall(r"^\|[^|]+\| ([\d.]+) \| ([\d.]+) \|$", PAGE, re.MULTILINE)
    # Another version of scipy finds another local optimum nearby.
    assert measured(words[-1]) == pytest.approx([float(row[column]) for row in rows], rel=0.25)
