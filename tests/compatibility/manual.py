"""Extract the programs of the manual, and run them.

A block whose first line is a comment with a file name is saved under that name. The other `python`
blocks of a page share one namespace. In a `console` block, each line that starts with `$ ` is a
command, and the lines after it are its expected output.

To freeze a release's programs: python -m tests.compatibility.manual ROOT > manuals/VERSION.json
"""

import contextlib
import io
import json
import re
import shlex
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import rigorous

TUTORIALS = [
    "README.md",
    "docs/tutorials/your-own-map.md",
    "docs/tutorials/your-own-ode.md",
    "docs/tutorials/equilibria.md",
    "docs/tutorials/trajectories.md",
    "docs/tutorials/hamiltonians.md",
    "docs/tutorials/morse-graphs.md",
    "docs/tutorials/chaos.md",
    "docs/tutorials/entropy.md",
    "docs/reference/formulas.md",
    "docs/tutorials/periodic-orbits.md",
    "docs/tutorials/your-own-time-series.md",
    "docs/tutorials/when-a-proof-fails.md",
    "docs/reference/python.md",
    "docs/reference/property-testing.md",
    "docs/reference/data-files.md",
    "docs/reference/problem-files.md",
    "docs/reference/suggest.md",
]
FILE_NAME = re.compile(r"[\w-]+\.(?:toml|py|json|csv|txt|dat|npy)\b")


@dataclass(frozen=True)
class Program:
    """One step of a page. `kind` is "file", "python" or "command"."""

    kind: str
    source: str
    expected_output: tuple[str, ...] = ()

    @property
    def file_name(self):
        return self.source.split()[1] if self.kind == "file" else None


def extract_programs(page_path):
    text = page_path.read_text(encoding="utf-8")
    programs = []
    for language, block in re.findall(r"(?ms)^```(toml|python|console)\n(.*?)^```", text):
        if re.match(r"# \S+\.(?:toml|py)\n", block):
            programs.append(Program("file", block))
        elif language == "python":
            programs.append(Program("python", block))
        elif language == "console":
            for step in re.split(r"(?m)^\$ ", block)[1:]:
                command, *expected_output = step.splitlines()
                programs.append(Program("command", command, tuple(expected_output)))
    return programs


def run_program(program, namespace):
    """Run `program` in the current directory. Return the completed process of a command."""
    if program.kind == "file":
        Path(program.file_name).write_text(program.source, encoding="utf-8")
        return None
    if program.kind == "python":
        exec(program.source, namespace)
        return None
    executable, *arguments = shlex.split(program.source, comments=True)
    prefix = {"rigorous": ["-m", "rigorous"], "python": []}[executable]
    command = [sys.executable, *prefix, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


def summarise_verdict(verdict):
    """Describe each claim of a verdict's JSON by its assurance, kind and period."""
    return {
        f"{verdict['assurance']} {claim['kind']} {claim.get('period', '')}".strip()
        for claim in verdict["claims"]
    }


def record_outcome(program, namespace):
    """Run `program`, and return its exit status and a summary of the claims that it proves."""
    claims = set()
    original_prove = rigorous.prove

    def record_proof(*arguments, **keywords):
        proof = original_prove(*arguments, **keywords)
        claims.update(summarise_verdict(proof.as_json()))
        return proof

    is_prove_command = program.source.startswith("rigorous prove ")
    if is_prove_command:
        program = Program("command", program.source.replace("prove", "prove --json", 1))
    with mock.patch("rigorous.prove", record_proof):
        process = run_program(program, namespace)
    status = process.returncode if process else 0
    if is_prove_command and status == 0:
        claims.update(summarise_verdict(json.loads(process.stdout)))
    return status, claims


def find_dependencies(programs):
    """Return for each program the indices of itself and of the earlier programs that it needs."""
    saved_names = {program.file_name for program in programs}
    mentioned_names, dependencies = [], []
    for index, program in enumerate(programs):
        names = set(FILE_NAME.findall(program.source))
        required = {index}
        for earlier_index, earlier in enumerate(programs[:index]):
            shares_namespace = program.kind == earlier.kind == "python"
            shares_file = (names - saved_names) & mentioned_names[earlier_index]
            if shares_namespace or shares_file or earlier.file_name in names:
                required |= dependencies[earlier_index]
        mentioned_names.append(names)
        dependencies.append(required)
    return dependencies


def list_contexts(programs):
    """Return for each program the sources that determine its result."""
    return [
        tuple(programs[index].source for index in sorted(indices))
        for indices in find_dependencies(programs)
    ]


def freeze_page(page_path):
    records, namespace = [], {"__name__": "manual"}
    with tempfile.TemporaryDirectory() as directory, contextlib.chdir(directory):
        for program in extract_programs(page_path):
            with contextlib.redirect_stdout(io.StringIO()):
                status, claims = record_outcome(program, namespace)
            lines = program.source.split("\n")
            records.append(
                {"kind": program.kind, "lines": lines, "status": status, "claims": sorted(claims)}
            )
    return records


if __name__ == "__main__":
    root = Path(sys.argv[1]).resolve()
    frozen = {page: freeze_page(root / page) for page in TUTORIALS}
    print(json.dumps(frozen, indent=1, ensure_ascii=False))
