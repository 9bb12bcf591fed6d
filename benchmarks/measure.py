"""Time a command in a process of its own, and print results as Markdown tables."""

import json
import resource
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parent.parent
MEMORY_LIMIT_BYTES = 16e9


@dataclass(frozen=True)
class Run:
    wall: float
    cpu: float
    megabytes: float
    """The peak of the proportional set size, summed over the process and its children."""
    output: str

    @property
    def result(self) -> dict:
        """The JSON object on the last line of the output."""
        return json.loads(self.output.splitlines()[-1])


def run_python(*arguments: object) -> Run:
    """Run this interpreter with `arguments`, and kill it if it exceeds the memory limit."""
    before, start, peak = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        command = [sys.executable, *map(str, arguments)]
        process = psutil.Popen(command, stdout=output, cwd=ROOT)
        while process.poll() is None:
            with suppress(psutil.Error):
                process_tree = [process, *process.children(recursive=True)]
                peak = max(peak, sum(map(_get_memory_bytes, process_tree)))
                if peak > MEMORY_LIMIT_BYTES:
                    for descendant in process_tree:
                        descendant.kill()
            with suppress(psutil.TimeoutExpired):
                process.wait(0.02 + min((time.perf_counter() - start) / 100, 1))
        wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        if process.returncode:
            raise SystemExit(f"{' '.join(command)} ended with status {process.returncode}")
        output.seek(0)
        cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        return Run(wall, cpu, peak / 1e6, output.read())


def _get_memory_bytes(process: psutil.Process) -> int:
    info = process.memory_full_info()
    return getattr(info, "pss", info.rss)


def run_cli(*arguments: object) -> Run:
    return run_python("-m", "rigorous", *arguments)


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print("|" + "---|" * len(names))


def time_targets(targets: Iterable[tuple[str, int, str]], words: Sequence[str]) -> None:
    """Print the CPU time of `rigorous prove` for each target whose name contains all `words`.

    Args:
        targets: For each theorem, its name, its target in CPU seconds and its problem file's text.
        words: The filter on names.
    """
    print_header("Theorem", "Target", "CPU time")
    for name, target_seconds, problem in targets:
        if not all(word in name for word in words):
            continue
        with tempfile.TemporaryDirectory() as directory:
            path = Path(directory, "problem.toml")
            path.write_text(problem, "utf-8")
            try:
                result = f"{run_cli('prove', '-q', path).cpu:.1f} s"
            except SystemExit:
                result = "not proved"
        print_row(name, f"{target_seconds} s", result)
