# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's links lead somewhere, and so do the names of its pages elsewhere."""

import re

import pytest

from harness import ROOT

DOCS = ROOT / "docs"
INDEX = DOCS / "README.md"
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(DOCS.rglob("*.md"))]
SOURCES = ["build-aux", "completion", "examples", "lib", "man", "module", "tests", "tool"]

pytestmark = pytest.mark.unsanitized


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```$", "", page.read_text())


def anchors(page):
    """As GitHub makes them from the headings."""
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"(?m)^#+ (.*)", prose(page))}


def links(page):
    """The file and the anchor of each relative link."""
    for target in re.findall(r"\]\((?!\w+:)([^)]*)\)", prose(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_resolve(page):
    assert [f"{file}#{anchor}" for file, anchor in links(page)
            if not file.exists() or anchor and anchor not in anchors(file)] == []


def test_index_lists_every_page():
    assert set(DOCS.rglob("*.md")) - {INDEX} - {file for file, _ in links(INDEX)} == set()


def test_pages_named_in_the_source_exist():
    named = [(str(path.relative_to(ROOT)), name)
             for folder in SOURCES for path in (ROOT / folder).rglob("*")
             if path.is_file() and "__pycache__" not in path.parts
             for name in re.findall(r"\bdocs/[\w/-]+\.(?:md|png|svg)\b",
                                    path.read_text(errors="replace"))]
    assert named and [(path, name) for path, name in named if not (ROOT / name).exists()] == []


@pytest.mark.parametrize("page", ["mod-qfirewall.5", "qfirewall.8"])
def test_pages_named_in_a_man_page_exist(page):
    text = (ROOT / "man" / f"{page}.in").read_text().replace("\\-", "-")
    named = re.findall(r"[\w/-]+\.md\b", text)
    assert named and [name for name in named if not (DOCS / name).exists()] == []
