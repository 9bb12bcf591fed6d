"""Distribute tasks among forked processes.

The results, the first rejection and the steps counted are the same as in a single process.
"""

import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, BinaryIO, NoReturn

from ..kernel.limits import BUDGET, Budget, BudgetExhausted, Rejected, charge_steps

MIN_STEPS_TO_FORK = 200_000
BATCHES_PER_WORKER = 64
PARENT_POLLS_PER_SECOND = 20


def platform_supports_fork() -> bool:
    """Return whether this is Linux, the only system on which native threads can be counted here."""
    return hasattr(os, "fork") and sys.platform == "linux"


def has_threads() -> bool:
    """Return whether this process may have a second thread, even one started by a C library.

    A lock held by that thread would stay locked in a forked child.
    """
    try:
        return len(os.listdir("/proc/self/task")) > 1
    except OSError:
        return True


def exit_with_parent(parent: int) -> None:
    """Exit soon after the process `parent` does, even if it is killed by SIGKILL."""

    def check_parent(*_: object) -> None:
        if os.getppid() != parent:
            os._exit(1)

    signal.signal(signal.SIGALRM, check_parent)
    interval = 1 / PARENT_POLLS_PER_SECOND
    signal.setitimer(signal.ITIMER_REAL, interval, interval)


def run_pool(function: Callable[[Any], Any], tasks: Sequence[Any], steps: int) -> list[Any]:
    """Map `function` over `tasks`, whose estimated cost is `steps`, in worker processes.

    Returns:
        A prefix of the results. It is complete unless a worker dies or none is started.
    """
    budget = BUDGET.get()
    if budget is None or steps < MIN_STEPS_TO_FORK:
        return []
    count = min(budget.workers, len(tasks))
    if count < 2 or not platform_supports_fork() or has_threads():
        return []
    size = len(tasks) // (BATCHES_PER_WORKER * count) + 1
    batches = [slice(start, start + size) for start in range(0, len(tasks), size)]

    def serve_batches(worker: int, pipe: BinaryIO) -> None:
        for batch in batches[worker::count]:
            pickle.dump(_run_batch(function, tasks[batch], budget), pipe)
            pipe.flush()

    results: list[Any] = []
    with _fork_workers(count, serve_batches) as pipes:
        # The batches are read in order, so the first rejection met is the first there is.
        for batch_index in range(len(batches) if pipes else 0):
            try:
                cost, budget.completed_fraction, batch_results, error = pickle.load(
                    pipes[batch_index % count]
                )
            except EOFError, OSError, pickle.UnpicklingError:
                break
            charge_steps(cost)
            if error:
                raise error
            results += batch_results
    return results


def _run_batch(function: Callable[[Any], Any], tasks: Sequence[Any], budget: Budget) -> Any:
    """Return the cost, progress, results and error of `tasks`, using a worker's own `budget`."""
    budget.workers = 1
    budget.progress = None
    before = budget.used_steps
    try:
        batch_results = [function(task) for task in tasks]
    except (Rejected, BudgetExhausted) as error:
        return budget.used_steps - before, budget.completed_fraction, [], error
    return budget.used_steps - before, budget.completed_fraction, batch_results, None


@contextmanager
def _fork_workers(
    count: int, serve_batches: Callable[[int, BinaryIO], None]
) -> Iterator[list[BinaryIO]]:
    """Yield a pipe from each of `count` workers, or none if they cannot all be started."""
    children: list[int] = []

    def kill_children() -> None:
        while children:
            child = children.pop()
            with suppress(OSError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)

    def handle_sigterm(*_: object) -> None:
        kill_children()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)

    with ExitStack() as cleanup:
        if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            signal.signal(signal.SIGTERM, handle_sigterm)
            cleanup.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
        cleanup.callback(kill_children)
        pipes: list[BinaryIO] = []
        parent = os.getpid()
        # Block these signals until every child is listed. Children keep SIGINT blocked.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
        try:
            for worker in range(count):
                reading, writing = os.pipe()
                pipes.append(cleanup.enter_context(open(reading, "rb")))
                with open(writing, "wb") as pipe:
                    child = os.fork()
                    if child == 0:
                        _run_worker(parent, serve_batches, worker, pipe)
                    children.append(child)
        except OSError:
            pipes = []
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        yield pipes


def _run_worker(
    parent: int, serve_batches: Callable[[int, BinaryIO], None], worker: int, pipe: BinaryIO
) -> NoReturn:
    """Run `serve_batches` and exit. After a failure, the parent runs the remaining tasks."""
    try:
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, {signal.SIGINT})
        exit_with_parent(parent)
        serve_batches(worker, pipe)
    finally:
        os._exit(0)


REGISTRY_ENTRIES = {"accelerator": {"pool": run_pool}}
