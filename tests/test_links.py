"""Every relative link of the manual leads to a file, and to a heading if it names one."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "instances" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def benchmark_pages():
    """Those that the benchmark writes. Its script is only parsed, since an import sets the BLAS threads."""
    script = (ROOT / "scripts" / "benchmark" / "run.py").read_text("utf-8")
    sections = ast.literal_eval(re.search(r"^SECTIONS = (\{.*?^\})", script, re.S | re.M)[1])
    return {ROOT / "results" / f"{name}.md" for name in sections}


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.S | re.M)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    for link in re.findall(r"\]\(([^):\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = (page.parent / name).resolve() if name else page
        if not target.exists():
            if target not in benchmark_pages():
                yield link
        elif anchor and anchor not in anchors(target):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_links_of_a_page_resolve(page):
    assert list(broken_links(page)) == []


def test_a_missing_file_and_a_missing_heading_are_found(tmp_path):
    (page := tmp_path / "a.md").write_text("# A title\n[a](#a-title) [b](a.md#other) [c](b.md)")
    assert list(broken_links(page)) == ["a.md#other", "b.md"]
