"""Mutation testing of rigorous/checker/ against tests/checker/, on one core.

    python tools/mutate.py [--survivors] [--seconds S] [--tests FILE] [--list] [--table] [PART ...]

It works on a copy of the files, so they may be edited meanwhile. A PART is a directory or a module
of the checker, such as `claims` or `claims/entropy.py`, or else a substring of a mutant's name. It
reports the survivors. The exit status is 0, or 2 if the tests fail on the unchanged checker.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import pytest
from campaign import Campaign, Record
from mutants import Mutant, collect_mutants
from tracing import LineTracer

ROOT = Path(__file__).resolve().parents[1]
RECORD = ROOT / ".pytest_cache" / "mutation-outcomes.json"
TRACE_CACHE = ROOT / ".pytest_cache" / "mutation-traces.json"
COPIED = ("rigorous", "tests", "docs")
# These test files and other processes, in which no mutant is installed.
EXCLUDED_TESTS = ("test_single_file.py", "test_documents.py")
UNRESOLVED = ("survived", "undecided")  # Undecided: a wall timeout or a failed control.


def is_selected(mutant: Mutant, part: str) -> bool:
    path = Path(part.removeprefix("rigorous/checker/"))
    if not (ROOT / "rigorous/checker" / path).exists():
        return part in f"{mutant.module}.{mutant.name}"
    prefix = path.with_suffix("").parts
    return tuple(mutant.module.split("."))[: len(prefix)] == prefix


def read_record() -> Record:
    record: Record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    return record


def get_outcome(mutant: Mutant, record: Record) -> str:
    """Return the recorded outcome, which is valid until the mutant's function is edited."""
    outcome, _, version = record.get(mutant.name, ("", None, ""))
    return outcome if version == mutant.version else "not tried"


def copy_project(work_directory: Path) -> None:
    for part in COPIED:
        shutil.copytree(
            ROOT / part, work_directory / part, ignore=shutil.ignore_patterns("__pycache__")
        )
    shutil.copy(ROOT / "pyproject.toml", work_directory)
    (work_directory / "rigorous/__init__.py").write_text("")  # Fewer imports, faster forks.


def run_mutants(
    work_directory: Path, mutants: list[Mutant], files: list[str], seconds: float
) -> bool:
    """Record the outcomes of `mutants`. Return False if tests fail on the unmutated checker."""
    RECORD.parent.mkdir(exist_ok=True)
    record = read_record()
    campaign = Campaign(
        LineTracer(work_directory / "rigorous/checker", TRACE_CACHE), mutants, record, seconds
    )
    tests = work_directory / "tests/checker"
    options = ["-qq", "--capture=sys", "--tb=short", "--assert=plain"]
    for plugin in ("cacheprovider", "logging", "warnings", "faulthandler"):
        options += ["-p", f"no:{plugin}"]
    options += ["--confcutdir", str(tests), "--basetemp", str(work_directory / "temporary")]
    options += [f"--ignore={tests / name}" for name in EXCLUDED_TESTS]
    options += [str(tests / Path(file).name) for file in files]
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    try:
        return pytest.main(options, [campaign]) == 0
    finally:
        RECORD.write_text(json.dumps(record))


def print_table(mutants: list[Mutant], record: Record) -> None:
    by_directory: dict[str, Counter[str]] = defaultdict(Counter)
    for mutant in mutants:
        by_directory[mutant.module.split(".")[0]][get_outcome(mutant, record)] += 1
    for directory, counts in by_directory.items():
        listed = ", ".join(f"{count} {outcome}" for outcome, count in counts.most_common())
        print(f"{directory}: {counts.total()} mutants: {listed}")


def print_survivors(mutants: list[Mutant], record: Record) -> None:
    for mutant in mutants:
        if (outcome := get_outcome(mutant, record)) in UNRESOLVED:
            print(f"{outcome}: {mutant.module}  {mutant.name}")


def main() -> int:
    parser = argparse.ArgumentParser(description="Mutation testing of the checker.")
    parser.add_argument("parts", nargs="*", metavar="PART", help="a directory, a module, or a name")
    parser.add_argument("--list", action="store_true", help="print the names, and run none")
    parser.add_argument("--table", action="store_true", help="print the outcomes, and run none")
    parser.add_argument("--tests", action="append", metavar="FILE", help="use only this test file")
    parser.add_argument("--survivors", action="store_true", help="skip those already killed")
    parser.add_argument("--seconds", type=float, default=1e9, help="of tests for each mutant")
    arguments, record = parser.parse_args(), read_record()

    def is_resolved(mutant: Mutant) -> bool:
        return get_outcome(mutant, record) not in (*UNRESOLVED, "not tried")

    with tempfile.TemporaryDirectory() as directory:
        work_directory = Path(directory)
        copy_project(work_directory)
        mutants = collect_mutants(work_directory / "rigorous/checker")
        parts = arguments.parts or ["."]
        selected = [m for m in mutants if any(is_selected(m, part) for part in parts)]
        if not selected:
            parser.error("no mutant is in such a directory or module, or has such a name")
        pending = [m for m in selected if not (arguments.survivors and is_resolved(m))]
        if arguments.list:
            print(*(f"{mutant.module}  {mutant.name}" for mutant in pending), sep="\n")
            return 0
        should_run = pending and not arguments.table
        if should_run and not run_mutants(
            work_directory, pending, arguments.tests or [""], arguments.seconds
        ):
            return 2
    record = read_record()
    print_survivors(selected, record)
    print_table(selected, record)
    return 0


if __name__ == "__main__":
    sys.exit(main())
