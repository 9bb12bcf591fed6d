"""The line coverage and the CPU time of each test on the unmutated checker."""

import hashlib
import inspect
import json
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any, cast

import pytest
from mutants import get_module_name

PROCESS_AUDIT_EVENTS = ("os.fork", "subprocess.Popen")


@dataclass
class CoverageTrace:
    """`version` is a digest of the checker and of the test's function. `lines` is by module."""

    version: str
    seconds: float
    starts_processes: bool
    lines: dict[str, list[int]]


def compute_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


@cache
def compute_function_digest(function: Any) -> str:
    return compute_digest(inspect.getsource(function))


def get_cpu_seconds() -> float:
    """Return the CPU time of this process and of its reaped children."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


class LineTracer:
    """Traces the tests, except those with a valid trace in the file `cache_path`."""

    def __init__(self, checker: Path, cache_path: Path) -> None:
        self.checker = checker
        self.cache_path = cache_path
        self.started_a_process = False
        sys.addaudithook(self.handle_audit_event)

    def handle_audit_event(self, event: str, _: Any) -> None:
        if event in PROCESS_AUDIT_EVENTS:
            self.started_a_process = True

    def trace_session(
        self, session: pytest.Session, run_test: Callable[[pytest.Item], None]
    ) -> list[CoverageTrace]:
        stored = json.loads(self.cache_path.read_text()) if self.cache_path.exists() else {}
        code = compute_digest(
            "".join(p.read_text("utf-8") for p in sorted(self.checker.rglob("*.py")))
        )
        for item in session.items:
            version = code + compute_function_digest(cast(pytest.Function, item).function)
            if stored.get(item.nodeid, {}).get("version") != version:
                failures = session.testsfailed
                stored[item.nodeid] = vars(self.trace_test(item, run_test, version))
                if session.testsfailed > failures:
                    stored[item.nodeid]["version"] = ""
        current = {
            name: entry for name, entry in stored.items() if entry["version"].startswith(code)
        }
        self.cache_path.write_text(json.dumps(current))
        return [CoverageTrace(**stored[item.nodeid]) for item in session.items]

    def trace_test(
        self, item: pytest.Item, run_test: Callable[[pytest.Item], None], version: str
    ) -> CoverageTrace:
        directory = str(self.checker)
        reached: set[tuple[str, int]] = set()

        def on_line(frame: FrameType, *_: Any) -> Any:
            reached.add((frame.f_code.co_filename, frame.f_lineno))
            return on_line

        def on_call(frame: FrameType, *_: Any) -> Any:
            return on_line if frame.f_code.co_filename.startswith(directory) else None

        self.started_a_process = False
        start = get_cpu_seconds()
        sys.settrace(on_call)
        try:
            run_test(item)
        finally:
            sys.settrace(None)
        seconds = get_cpu_seconds() - start
        by_file: dict[str, list[int]] = {}
        for file, line in reached:
            by_file.setdefault(file, []).append(line)
        lines = {
            get_module_name(Path(file), self.checker): found for file, found in by_file.items()
        }
        return CoverageTrace(version, seconds, self.started_a_process, lines)
