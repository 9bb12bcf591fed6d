"""Run the programs of the manual, each page in an empty directory, and check its links.

Each line of a command's expected output must appear in its output, where `...` matches any text.
"""

import re

import pytest

from tests.compatibility.manual import TUTORIALS, extract_programs, run_program
from tests.systems import ROOT

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "proofs" / "README.md",
    *sorted((ROOT / "docs").rglob("*.md")),
]


def assert_output_matches(process, expected_lines):
    output = " ".join((process.stdout + process.stderr).split())
    expects_failure = any(line.startswith(("Not proved", "Error")) for line in expected_lines)
    assert (process.returncode != 0) == expects_failure, output
    for line in expected_lines:
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
        assert re.search(pattern, output), f"{line!r} is not in {output!r}"


@pytest.mark.parametrize("page", TUTORIALS)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    programs = extract_programs(ROOT / page)
    assert programs
    namespace = {"__name__": "manual"}
    for program in programs:
        if process := run_program(program, namespace):
            assert_output_matches(process, program.expected_output)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_link_targets_exist(page):
    prose = re.sub(r"(?ms)^```.*?^```|`[^`\n]*`", "", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_page_is_in_the_index_and_the_site_navigation():
    docs = ROOT / "docs"
    pages = {path.relative_to(docs).as_posix() for path in docs.rglob("*.md")} - {"index.md"}
    for listing in (docs / "index.md", ROOT / "zensical.toml"):
        listed = re.findall(r"[\w/-]+\.md", listing.read_text(encoding="utf-8"))
        assert pages - set(listed) == set(), listing.name
