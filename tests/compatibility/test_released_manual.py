"""The programs in each release's manual still run, and prove the same kinds of claim."""

import json
from pathlib import Path

import pytest

from tests.compatibility import manual
from tests.compatibility.manual import Program
from tests.systems import ROOT

RELEASED_PAGES = [
    pytest.param(records, id=f"{path.stem}/{page}")
    for path in sorted(Path(__file__).with_name("manuals").glob("*.json"))
    for page, records in json.loads(path.read_text(encoding="utf-8")).items()
]
CURRENT_CONTEXTS = {
    context
    for page in manual.TUTORIALS
    for context in manual.list_contexts(manual.extract_programs(ROOT / page))
}


def select_programs(programs, tested_contexts):
    """Return the indices of the programs outside `tested_contexts`, and of those that they need."""
    pairs = zip(manual.list_contexts(programs), manual.find_dependencies(programs), strict=True)
    return sorted(
        {index for context, indices in pairs if context not in tested_contexts for index in indices}
    )


def test_changed_program_is_selected_with_its_dependencies():
    unchanged = [
        Program("python", 'np.savetxt("a.csv", series)'),
        Program("file", '# a.toml\nfile = "a.csv"'),
        Program("command", "rigorous prove a.toml -o a.json"),
        Program("command", "rigorous audit a.toml"),
    ]
    programs = [*unchanged, Program("command", "rigorous verify a.json")]
    assert select_programs(programs, manual.list_contexts(unchanged)) == [0, 1, 2, 4]
    assert select_programs(programs, manual.list_contexts(programs)) == []


@pytest.mark.parametrize("records", RELEASED_PAGES)
def test_released_programs_keep_their_outcomes(records, tmp_path, monkeypatch):
    programs = [Program(record["kind"], "\n".join(record["lines"])) for record in records]
    indices = select_programs(programs, CURRENT_CONTEXTS)
    if not indices:
        pytest.skip("test_manual.py runs the same programs")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "manual"}
    for index in indices:
        status, claims = manual.record_outcome(programs[index], namespace)
        # A program that the release refused may now succeed.
        assert status in (records[index]["status"], 0), programs[index].source
        assert claims >= set(records[index]["claims"]), programs[index].source
