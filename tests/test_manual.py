"""The manual's programs run, and its links lead somewhere."""

import re
from pathlib import Path

import matplotlib
import pytest

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# A block that imports the package first is a whole program; the others are excerpts.
PROGRAMS = {
    f"{name}-{number}": code
    for name, page in PAGES.items()
    for number, (language, code) in enumerate(FENCED.findall(page.read_text("utf-8")))
    if language == "python" and re.match(r"import hpafem|from hpafem import trees", code)
}


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_runs_and_prints_no_nan(name, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    exec(PROGRAMS[name], {})
    assert not re.search(r"\b(nan|inf)\b", capsys.readouterr().out)


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_files_and_headings(name):
    page, broken = PAGES[name], []
    for link in re.findall(r"\]\((?!https?:)([^) ]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\(docs/([\w-]+\.md)", prose(PAGES["README.md"])))
    assert listed == set(PAGES) - {"README.md"}
