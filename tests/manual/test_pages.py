"""The manual against the code, and against itself."""

import re
import runpy
from pathlib import Path

import pytest

import flows
import sealpop

pytestmark = pytest.mark.quick
ROOT = Path(__file__).parents[2]


def test_the_reference_pages_match_the_code():
    for name, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text("utf-8") == text, "run `make docs`"
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    for package in (flows, sealpop):
        assert [n for n in package.__all__ if f"`{n}" not in page or not getattr(package, n)] == []


def test_every_link_leads_to_a_page_and_a_heading_and_every_page_is_linked():
    pages, reached = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")], {ROOT / "README.md"}
    for page in pages:
        for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
            reached.add(target := (page.parent / file).resolve() if file else page)
            assert target.exists(), f"{page.name}: {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
                anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in anchors, f"{page.name}: {file}#{anchor}"
    assert set(pages) <= reached
