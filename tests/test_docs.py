"""The docs' examples run, their links lead somewhere, and the README has the measured figures."""

import itertools
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from pastore.cli import make_parser
from tools.bench import documents, summary

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted((ROOT / "formats").glob("*.md"))]
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name(page):
    return str(page.relative_to(ROOT))


def statements(page):
    """One script, so that a page's Python examples share their names and its commands keep their place."""
    script = []
    for language, code in EXAMPLE.findall(page.read_text()):
        if language == "python":
            script.append(code)
            continue
        for line in re.findall(r"^pastore .*", code, re.MULTILINE):
            command = f'pastore() {{ {shlex.quote(sys.executable)} -m pastore "$@"; }}; {line}'
            script.append(f"subprocess.run(['bash', '-c', {command!r}], check=True)")
    return script


@pytest.mark.parametrize("page", list(filter(statements, PAGES)), ids=name)
def test_examples_run_in_an_empty_folder(page, tmp_path, request):
    parts = statements(page)
    if not request.config.getoption("--torch"):
        parts = itertools.takewhile(lambda code: "pastore.pyg" not in code, parts)
    script = "\n".join(["import subprocess", *parts])
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", EXAMPLE.sub("", page.read_text()))
    assert [link for link in links if not (page.parent / link).exists()] == []


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", EXAMPLE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_headings(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", EXAMPLE.sub("", page.read_text()))
    broken = [
        f"{file}#{anchor}"
        for file, anchor in links
        if anchor not in anchors(page.parent / (file or page.name))
    ]
    assert broken == []


def test_the_readme_has_the_figures_of_the_benchmarks():
    """If this fails, run `python -m tools.bench.summary`."""
    expected = summary.passages()
    assert {block: documents.read_block(block, documents.README) for block in expected} == expected


def test_the_page_of_commands_has_every_command_and_flag():
    (commands,) = (action.choices for action in make_parser()._actions if action.choices)
    flags = {
        flag for parser in commands.values() for action in parser._actions for flag in action.option_strings
    }
    page = ROOT / "docs" / "cli.md"
    assert set(commands) <= anchors(page)
    assert set(re.findall(r"--[a-z-]+[a-z]", page.read_text())) == flags - {"-h"} | {"--version"}


@pytest.mark.parametrize("page", ["architecture.md", "developing.md"])
def test_the_source_files_that_a_page_names_exist(page):
    paths = re.findall(r"`([\w/]+(?:/|\.pyi?))`", (ROOT / "docs" / page).read_text())
    assert paths
    assert [
        path for path in paths if not any((root / path).exists() for root in (ROOT / "pastore", ROOT))
    ] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [name(page) for page in (ROOT / "docs").glob("*.md") if f"({name(page)})" not in readme] == []


def test_examples_are_found():
    """The test that runs them passes over a page in which it finds none."""
    with_python = [page for page in PAGES if "```python" in page.read_text()]
    assert with_python
    assert [name(page) for page in with_python if not statements(page)] == []
