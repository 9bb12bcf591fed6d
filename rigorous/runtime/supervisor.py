"""Enforce a computation's limits, by running it in a child process and monitoring that process.

The computation need not cooperate: it is killed wherever it is, even inside a library. Its log
records and events are forwarded as they occur, so its partial results are not lost.
"""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

from rigorous.runtime.budget import REDUCE_PROBLEM_ADVICE, Budget, OutOfBudget
from rigorous.runtime.child import CallStarted, Child, ProcessDiedError, Request
from rigorous.runtime.outcome import Outcome
from rigorous.runtime.processes import can_fork
from rigorous.runtime.progress import HeartbeatEvent, emit_event, logger

_POLL_INTERVAL_SECONDS = 0.025
_WORKER_SCAN_INTERVAL_SECONDS = 0.5
"""Listing a process's descendants is much slower than reading their sizes."""
_GRACE_PERIOD_SECONDS = 1.0
"""A search that detects the deadline itself can report where it stopped."""
_MIN_STARTUP_TIMEOUT_SECONDS = 60.0
_MAX_IDLE_BYTES = 400e6


class _IdleInterpreters(threading.local):
    """Each thread's reusable child, since on Linux a child exits with the thread that started it.

    The key is the parent's process ID, so that a fork does not use an inherited entry.
    """

    def __init__(self) -> None:
        self.by_parent_pid: dict[int, Child] = {}


_IDLE_INTERPRETERS = _IdleInterpreters()


def run_supervised[Result](
    call: Callable[[], Result], budget: Budget, preload: Callable[[], None] = lambda: None
) -> Result:
    """Run a call in a child process, within a budget.

    Args:
        call: The computation. It and its result must be picklable by cloudpickle.
        budget: The limits. The memory counted is what the call and all its workers add.
        preload: Imports the modules that `call` needs. Neither this nor the child's startup is
            counted against `budget`, and repeated calls do not repeat the imports.

    Returns:
        The result of `call`.

    Raises:
        OutOfBudget: A limit was reached.
        ChildDied: The process crashed.
    """
    timeout = budget.deadline - time.time()
    if can_fork():
        preload()
    try:
        result: Result = _run_in_child(Request(call, preload), budget, timeout).get_result()
    except MemoryError:
        raise OutOfBudget(f"the machine ran out of memory; {REDUCE_PROBLEM_ADVICE}") from None
    except ProcessDiedError as error:
        if sys.platform == "win32" or error.status != -signal.SIGKILL:
            raise
        raise OutOfBudget(
            f"the search was killed, probably for lack of memory; {REDUCE_PROBLEM_ADVICE}"
        ) from None
    return result


def _run_in_child(request: Request, budget: Budget, timeout: float) -> Outcome:
    child = _take_idle_child() or Child()
    try:
        child.submit_request(request)
        outcome = _monitor_child(child, budget, timeout)
    except BaseException:
        child.kill_and_close()
        raise
    if child.is_forked or _get_resident_bytes(child.process.pid) > _MAX_IDLE_BYTES:
        child.kill_and_close()
    else:
        _IDLE_INTERPRETERS.by_parent_pid[os.getpid()] = child
    return outcome


def _take_idle_child() -> Child | None:
    child = _IDLE_INTERPRETERS.by_parent_pid.pop(os.getpid(), None)
    if child is not None and (not child.process.is_alive() or child.connection.poll()):
        child.kill_and_close()
        return None
    return child


def _monitor_child(child: Child, budget: Budget, timeout: float) -> Outcome:
    memory = None
    deadline = time.monotonic() + max(timeout, _MIN_STARTUP_TIMEOUT_SECONDS)
    while True:
        if child.connection.poll(_POLL_INTERVAL_SECONDS):
            match child.receive_message():
                case Outcome() as outcome:
                    return outcome
                case CallStarted():
                    memory = _MemoryMonitor(child.process.pid)
                    deadline = time.monotonic() + timeout + _GRACE_PERIOD_SECONDS
                case logging.LogRecord() as record:
                    logger.handle(record)
                case event:
                    emit_event(event)
        if time.monotonic() > deadline:
            raise budget.create_timeout_error()
        if memory is not None and memory.exceeds_limit(budget.memory_limit_bytes):
            worker_advice = ", use fewer workers" if memory.worker_pids else ""
            raise OutOfBudget(
                f"the search went over the memory limit of {budget.memory_limit_bytes / 1e9:.2g} "
                f"GB; {REDUCE_PROBLEM_ADVICE}{worker_advice}, or raise method.memory_limit"
            )
        emit_event(HeartbeatEvent())


class _MemoryMonitor:
    """Measures the memory that a process has gained, plus the private memory of its workers."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self.initial_bytes = _get_resident_bytes(pid)
        self.worker_pids: list[int] = []
        self.last_scan_time = time.monotonic()

    def exceeds_limit(self, limit_bytes: float) -> bool:
        if time.monotonic() > self.last_scan_time + _WORKER_SCAN_INTERVAL_SECONDS:
            self.last_scan_time = time.monotonic()
            with suppress(psutil.Error):
                workers = psutil.Process(self.pid).children(recursive=True)
                self.worker_pids = [worker.pid for worker in workers]
        gained_bytes = _get_resident_bytes(self.pid) - self.initial_bytes
        # Resident sizes are fast to read, but count a page shared after a fork once per process.
        if gained_bytes + sum(map(_get_resident_bytes, self.worker_pids)) <= limit_bytes:
            return False
        return gained_bytes + sum(map(_get_private_bytes, self.worker_pids)) > limit_bytes


def _get_resident_bytes(pid: int) -> int:
    try:
        return int(psutil.Process(pid).memory_info().rss)
    except psutil.Error:
        return 0


def _get_private_bytes(pid: int) -> int:
    try:
        return int(psutil.Process(pid).memory_full_info().uss)
    except psutil.Error:
        return _get_resident_bytes(pid)
