"""Run each mutant in a fork of a preloaded pytest process, against the tests that cover it.

A test that fails or times out counts only if it passes when the unmutated code is installed in the
same way. Timeouts are in CPU time, so they do not depend on the load of the machine.
"""

import ast
import gc
import os
import resource
import shutil
import signal
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from itertools import accumulate
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import pytest
from mutants import Mutant, get_last_name, index_name_references, iterate_units, substitute_node
from tracing import LineTracer

MAX_MEMORY_BYTES = 2 << 30
WALL_TIMEOUT_SECONDS = 90
# The exit statuses of a fork. None is 0, since a mutant may itself end the process with that.
KILLED, NOT_LOADED, SURVIVED = 10, 11, 12
OUTCOMES = {
    KILLED: "killed",
    NOT_LOADED: "failed on import",
    SURVIVED: "survived",
    0: "crashed",
    -signal.SIGKILL: "crashed",
    -signal.SIGPROF: "timed out",
}
# For each mutant's name: the outcome, the test that killed it, and the version of its code.
Record = dict[str, tuple[str, str | None, str]]


def manages_processes(mutant: Mutant) -> bool:
    return mutant.module.startswith("processes.")


def install_mutant(mutant: Mutant, functions: dict[tuple[str, str], FunctionType]) -> None:
    """Patch the loaded checker with `mutant`, and recompute the constants that depend on it."""
    module = sys.modules[f"rigorous.checker.{mutant.module}"]
    file, before = str(module.__file__), dict(vars(module))
    unit = substitute_node(mutant.unit, mutant.old, mutant.new)
    if isinstance(unit, ast.FunctionDef):
        wrapper: Any = ast.parse("class Holder: pass")
        wrapper.body[0].body = [unit]
        function, code = functions[file, mutant.owner], compile(wrapper, file, "exec")
        for name in ("Holder", unit.name):
            code = next(c for c in code.co_consts if isinstance(c, CodeType) and c.co_name == name)
        function.__code__ = code
        defaults = (eval(ast.unparse(value), before) for value in unit.args.defaults)
        function.__defaults__ = tuple(defaults)
        return
    changed = {mutant.owner}
    for owner, node in iterate_units(ast.parse(Path(file).read_text("utf-8")).body):
        if not isinstance(node, ast.FunctionDef) and changed & set(
            map(get_last_name, ast.walk(node))
        ):
            changed.add(owner)
            statement = unit if owner == mutant.owner else node
            exec(compile(ast.Module([statement], []), file, "exec"), vars(module))
    for name, other in list(sys.modules.items()):
        if name.startswith(("rigorous.checker", "tests.checker")):
            shared = [key for key, old in before.items() if vars(other).get(key, ...) is old]
            vars(other).update({key: vars(module)[key] for key in shared if key.isupper()})


@contextmanager
def patch_source_file(mutant: Mutant, checker: Path) -> Iterator[None]:
    """Write a `mutant` of processes/ to its file as well, for the subprocesses that tests start."""
    if not manages_processes(mutant):
        yield
        return
    path = checker / (mutant.module.replace(".", "/") + ".py")
    original = path.read_text("utf-8")
    changed = ast.unparse(substitute_node(mutant.unit, mutant.old, mutant.new))
    tree = ast.parse(original)
    unit = dict(iterate_units(tree.body))[mutant.owner]
    shutil.rmtree(path.parent / "__pycache__", ignore_errors=True)
    path.write_text(ast.unparse(substitute_node(tree, unit, ast.parse(changed).body[0])), "utf-8")
    try:
        yield
    finally:
        path.write_text(original, "utf-8")


class Campaign:
    """A pytest plugin that replaces the test loop. Each mutant runs against tests whose traced
    times sum to about `max_seconds`, and its outcome is stored in `record`."""

    def __init__(
        self, tracer: LineTracer, mutants: list[Mutant], record: Record, max_seconds: float
    ) -> None:
        self.tracer, self.mutants, self.record, self.max_seconds = (
            tracer,
            mutants,
            record,
            max_seconds,
        )
        self.reached: dict[tuple[str, int], set[int]] = defaultdict(set)
        self.kills: dict[str, Counter[int | None]] = defaultdict(Counter)  # By owner and module.
        self.controls: dict[tuple[str, int | None], bool] = {}
        self.functions: dict[tuple[str, str], FunctionType] = {}
        self.caches: list[Any] = []
        self.references = index_name_references(tracer.checker)
        self.in_fork = False

    def pytest_runtest_makereport(self, call: Any) -> None:
        if self.in_fork and call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            os._exit(KILLED)

    def pytest_report_teststatus(self, report: pytest.TestReport) -> Any:
        return None if report.failed else ("", "", "")  # No dots.

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if session.testsfailed:
            return True
        self.items = session.items
        self.find_loaded_code()
        examples = import_module("tests.checker.examples").EXAMPLES
        for example in (examples | import_module("tests.checker.flow_builders").FLOWS).values():
            example()  # Each is built once, here, and the forks inherit it.
        self.traces = self.tracer.trace_session(session, self.run_test)
        if session.testsfailed:
            return True
        for number, coverage in enumerate(self.traces):
            for module, lines in coverage.lines.items():
                for line in lines:
                    self.reached[module, line].add(number)
        if not self.reached:
            raise RuntimeError("the tests do not use the copy of the checker")
        line_counts = (sum(map(len, coverage.lines.values())) for coverage in self.traces)
        self.costs = [s.seconds * (n + 50) for s, n in zip(self.traces, line_counts, strict=True)]
        gc.freeze()
        for mutant in self.mutants:
            self.evaluate_mutant(mutant)
        return True

    def find_loaded_code(self) -> None:
        for found in gc.get_objects():
            if type(found) is FunctionType:
                self.functions[found.__code__.co_filename, found.__code__.co_qualname] = found
            elif type(found).__name__ == "_lru_cache_wrapper" and "checker" in found.__module__:
                self.caches += [found] if found.__module__.startswith("rigorous") else []

    def run_test(self, item: pytest.Item) -> None:
        for cached in self.caches:
            cached.cache_clear()
        item.ihook.pytest_runtest_protocol(item=item, nextitem=None)

    def evaluate_mutant(self, mutant: Mutant) -> None:
        outcome, last = self.run_mutant(
            mutant, self.prioritize_tests(mutant, self.select_tests(mutant))
        )
        if outcome != "survived" and not self.control_passes(mutant, last):
            outcome = "undecided"
        if outcome == "killed":
            self.kills[mutant.owner][last] += 1
            self.kills[mutant.module][last] += 1
        else:
            print(f"{outcome}: {mutant.name}", file=sys.stderr, flush=True)
        killing_test = None if last is None or outcome == "survived" else self.items[last].nodeid
        self.record[mutant.name] = outcome, killing_test, mutant.version

    def select_tests(self, mutant: Mutant) -> set[int]:
        """Return the tests that cover the line, or else its function or the uses of the constant.
        Tests that start processes are selected only for processes/, and there always."""
        tests = self.find_covering_tests(mutant.module, mutant.old)
        if isinstance(mutant.unit, ast.FunctionDef):
            tests = tests or self.find_covering_tests(mutant.module, mutant.unit)
        else:
            tests = tests or self.find_tests_using(mutant.owner)
        process_tests = {t for t, coverage in enumerate(self.traces) if coverage.starts_processes}
        return tests | process_tests if manages_processes(mutant) else tests - process_tests

    def find_covering_tests(self, module: str, node: Any) -> set[int]:
        lines = range(node.lineno, node.end_lineno + 1)
        return set().union(*(self.reached[module, line] for line in lines))

    def find_tests_using(self, constant: str) -> set[int]:
        """Return the tests that cover a use of `constant`, or of a constant derived from it."""
        tests: set[int] = set()
        for module, owner, unit in self.references[constant]:
            tests |= self.find_covering_tests(module, unit)
            if owner != constant and not isinstance(unit, ast.FunctionDef):
                tests |= self.find_tests_using(owner)
        return tests

    def prioritize_tests(self, mutant: Mutant, tests: set[int]) -> list[int]:
        """Order `tests`: first the one that last killed `mutant`, then fast and narrow tests that
        cover its line, preferring those that killed mutants of the same function or module."""
        before = self.record[mutant.name][1] if mutant.name in self.record else None
        direct = self.find_covering_tests(mutant.module, mutant.old)

        def compute_priority(test: int) -> tuple[bool, bool, float]:
            kill_score = (
                1 + 100 * self.kills[mutant.owner][test] + 3 * self.kills[mutant.module][test]
            )
            return (
                self.items[test].nodeid != before,
                test not in direct,
                self.costs[test] / kill_score,
            )

        ordered = sorted(tests, key=compute_priority)
        starts = accumulate((self.traces[test].seconds for test in ordered), initial=0.0)
        return [
            test for test, start in zip(ordered, starts, strict=False) if start <= self.max_seconds
        ]

    def control_passes(self, mutant: Mutant, test: int | None) -> bool:
        if (mutant.owner, test) not in self.controls:
            unchanged = replace(mutant, new=mutant.old)
            outcome, _ = self.run_mutant(unchanged, [] if test is None else [test])
            self.controls[mutant.owner, test] = outcome == "survived"
        return self.controls[mutant.owner, test]

    def run_mutant(self, mutant: Mutant, tests: list[int]) -> tuple[str, int | None]:
        """Run `tests` on `mutant`. Return the outcome, and the last test that was started."""
        with (
            tempfile.TemporaryFile(buffering=0) as progress,
            patch_source_file(mutant, self.tracer.checker),
        ):
            pid = os.fork()
            if pid == 0:
                self.run_in_child(mutant, tests, progress)
            try:
                os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(pid, signal.SIGKILL)  # Orphaned workers of the mutant.
            status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
            progress.seek(0)
            started = progress.read().split()
        return OUTCOMES.get(status, "undecided"), int(started[-1]) if started else None

    def run_in_child(self, mutant: Mutant, tests: list[int], progress: Any) -> None:
        status = NOT_LOADED
        try:
            self.in_fork = True
            os.setpgid(0, 0)
            resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
            signal.setitimer(signal.ITIMER_PROF, 2)
            install_mutant(mutant, self.functions)
            status = 1
            for number in tests:
                progress.write(b"%d " % number)
                signal.setitimer(signal.ITIMER_PROF, 0.5 + 3 * self.traces[number].seconds)
                signal.alarm(WALL_TIMEOUT_SECONDS)
                self.run_test(self.items[number])
            status = SURVIVED
        except KeyboardInterrupt:
            status = KILLED  # A test raised it, and the mutant did not catch it.
        finally:
            os._exit(status)
