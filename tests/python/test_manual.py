# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual hangs together: its links lead somewhere, and every page can be found."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [ROOT / "README.md", *MANUAL, *sorted(ROOT.glob("tests/*/README.md"))]
SOURCES = ("apps", "cmake", "examples", "gr-mccdma", "grc", "include", "lib", "python", "tests",
           "tools")
TEXT = {".c", ".cc", ".cmake", ".grc", ".h", ".in", ".py", ".txt", ".yml"}


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each relative link or image."""
    text = re.sub(r"`[^`]*`|^    .*", "code", prose(page), flags=re.M)
    for link in re.findall(r"\]\(([^)\s]+)\)", text):
        if not re.match(r"\w+:", link):
            path, _, anchor = link.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def broken(targets):
    return [f"{path.name}#{anchor}" for path, anchor in targets
            if not path.exists() or anchor and anchor not in anchors(path)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    assert broken(links(page)) == []


def test_a_broken_link_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A `b`, c\n[good](#a-b-c) [`bad`](page.md#d) ![bad](gone.png) `x[0](y)`\n"
                    "```sh\n# d\n```\n")
    assert broken(links(page)) == ["page.md#d", "gone.png#"]


def test_the_readme_lists_every_page():
    assert set(MANUAL) - {path for path, _ in links(ROOT / "README.md")} == set()


def test_every_image_is_shown():
    shown = {path for page in PAGES for path, _ in links(page)}
    assert set(ROOT.glob("docs/images/*")) - shown == set()


def test_the_pages_that_the_sources_name_exist():
    named = {(ROOT / page, anchor)
             for folder in SOURCES for path in (ROOT / folder).rglob("*") if path.suffix in TEXT
             for page, anchor in re.findall(r"\b(docs/[\w/-]+\.md)(?:#([\w-]+))?",
                                            path.read_text(errors="replace"))}
    assert named and broken(named) == []
