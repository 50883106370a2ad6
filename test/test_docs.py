"""The examples in the docs run, and the generated parts are current.

A YAML block that opens with `# NAME.yaml` is saved under that name. Commands run in their order.
"""

import doctest
import re
import runpy
import shlex
from pathlib import Path

import pytest

from agreement_2dof import check, load_scenario
from agreement_2dof.cli.main import _parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("agreement ")]


def save_scenarios(page):
    for block in blocks(page, "yaml"):
        path = Path(re.match(r"# (\w+\.yaml)", block)[1])
        path.write_text(block, encoding="utf-8")
        assert check(load_scenario(path)).agrees


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_work(page, agreement, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("agreement_2dof.report.paper._RUNS", 20)
    save_scenarios(page)
    for words in commands(page):
        if words[0] in ("run", "doctor"):
            assert load_scenario(_parser().parse_args(words).scenario).agents
        elif words[0] in ("fleet", "watch"):
            assert _parser().parse_args(words).command == words[0]
        else:
            assert agreement(*words)[0] == 0, words
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link


def anchors(page):
    """As GitHub makes them from the headings. A comment in a block of code is no heading."""
    text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_link_to_a_section_finds_it(page):
    for name, anchor in re.findall(r"\]\(([\w./]*)#([^)]+)\)", page.read_text(encoding="utf-8")):
        assert anchor in anchors(page.parent / name if name else page), f"{name}#{anchor}"


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name
)
def test_a_pages_python_works(page, tmp_path, monkeypatch):
    pytest.importorskip("control", reason="python-control is missing; see the README")
    monkeypatch.chdir(tmp_path)
    save_scenarios(page)
    text = "".join(blocks(page, "pycon"))
    example = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
    assert not doctest.DocTestRunner().run(example).failed


@pytest.mark.ros
def test_the_tutorials_live_run(lab, monkeypatch):
    monkeypatch.chdir(lab.folder)
    page = ROOT / "docs" / "tutorial.md"
    save_scenarios(page)
    words = [words for words in commands(page) if words[0] == "run" and "--real" not in words][-1]
    assert lab.status_of(lab.agreement(*words, "--duration", 1)) == 0
    assert "Replay" in Path(words[words.index("--report") + 1]).read_text(encoding="utf-8")


def test_the_generated_reference_is_current():
    for path, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["generated"]().items():
        assert path.read_text(encoding="utf-8") == text, "run `make docs`"
