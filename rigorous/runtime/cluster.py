"""Tasks on an existing Dask cluster."""

import logging
import math
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import cloudpickle

from rigorous.core.errors import InputError
from rigorous.core.version import VERSION
from rigorous.runtime.budget import Budget
from rigorous.runtime.child import ProcessDiedError
from rigorous.runtime.executor import MAX_ATTEMPTS, Pool
from rigorous.runtime.machine import get_available_memory
from rigorous.runtime.outcome import capture_outcome
from rigorous.runtime.progress import Event, logger, use_listener
from rigorous.runtime.scheduler import Scheduler, SchedulerLike, resolve_scheduler
from rigorous.runtime.supervisor import run_supervised

SCHEDULER_TIMEOUT_SECONDS = 10.0
NO_WORKER_TIMEOUT_SECONDS = 30.0
"""How long a task waits on a cluster that has no workers and is not known to be adaptive."""
_POLL_INTERVAL_SECONDS = 0.5
_MIN_WORKER_COUNT = 2
"""An adaptive cluster grows only if tasks are queued, so some are submitted to an empty one."""


def run_supervised_client[Result](
    call: Callable[[], Result], scheduler: SchedulerLike, budget: Budget
) -> Result:
    """Run `call`, which connects to `scheduler`, within `budget` as `run_supervised` does."""
    if resolve_scheduler(scheduler).address.startswith("inproc://"):
        return call()  # No other process can reach such a cluster. Its tasks are still supervised.
    dask = sys.modules.get("dask")
    if dask is not None:
        call = partial(_call_with_config, dict(dask.config.config), call)
    return run_supervised(call, budget)


def _call_with_config[Result](config: dict[str, Any], call: Callable[[], Result]) -> Result:
    """The caller may have configured Dask in code, for instance with its TLS certificates."""
    import dask.config

    dask.config.update(dask.config.config, config)
    return call()


class DaskPool(Pool[Any]):
    """The scheduler runs a lost task again on another worker. Any other fault is an InputError."""

    def __init__(self, scheduler: Scheduler, budget: Budget) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask: install this package's dask extra") from None
        self.address = scheduler.address
        self.budget = budget
        self.no_worker_timeout = math.inf if scheduler.is_adaptive else NO_WORKER_TIMEOUT_SECONDS
        self.log_suppression = _suppress_dask_log()
        try:
            self.client = Client(
                self.address,
                security=scheduler.security,
                timeout=self._get_timeout(),
                set_as_default=False,
            )
        except (OSError, ValueError, RuntimeError) as error:
            self.log_suppression.close()
            raise InputError(f"cannot reach a Dask scheduler at {self.address}: {error}") from None
        try:
            if not self._count_threads():
                logger.info("waiting for the Dask cluster at %s to start workers", self.address)
            self._check_versions()
        except InputError:
            self.close()
            raise

    def submit(self, call: Callable[[], Any]) -> Any:
        # As bytes, a task is hidden from Dask, which would search it for further tasks.
        request = cloudpickle.dumps((_run_within_budget, call, self.budget))
        with self._translate_errors():
            return self.client.submit(_create_entry_point(), request, pure=False)

    def get_result(self, handle: Any) -> Any:
        last_worker_time = time.time()
        while not self._poll_future(handle):
            now = time.time()
            if self._count_threads():
                last_worker_time = now
                self.budget.check_time()
            elif now > min(last_worker_time + self.no_worker_timeout, self.budget.deadline):
                raise InputError(
                    f"the Dask cluster at {self.address} has no workers, "
                    f"and none joined in {now - last_worker_time:.0f} s"
                )
        with self._translate_errors():
            version, reply = handle.result()
        self._require_version("a worker", version)
        return pickle.loads(reply).get_result()

    def close(self) -> None:
        with suppress(OSError):
            self.client.close(timeout=0.25)
        self.log_suppression.close()

    def _get_timeout(self) -> float:
        """Return a timeout that ends near the deadline, so a fault is not reported as a limit."""
        remaining_seconds = self.budget.deadline - time.time()
        return min(SCHEDULER_TIMEOUT_SECONDS, max(_POLL_INTERVAL_SECONDS, remaining_seconds))

    def _poll_future(self, future: Any) -> bool:
        with self._translate_errors(), suppress(TimeoutError):
            future.exception(timeout=_POLL_INTERVAL_SECONDS)
        return bool(future.done())

    def _count_threads(self) -> int:
        """Return the number of worker threads in the cluster, and update `worker_count` from it."""
        with self._translate_errors():
            if self.client.scheduler is None:
                raise ConnectionError
            threads = self.client.sync(
                self.client.scheduler.ncores, callback_timeout=self._get_timeout()
            )
        thread_count = int(sum(threads.values()))
        self.worker_count = thread_count or _MIN_WORKER_COUNT
        return thread_count

    def _check_versions(self) -> None:
        with self._translate_errors():
            replies = self.client.run(
                _create_entry_point(), None, on_error="ignore", callback_timeout=self._get_timeout()
            )
        for worker, (version, _) in replies.items():
            self._require_version(f"the worker {worker}", version)

    def _require_version(self, worker: str, version: str | None) -> None:
        if version != VERSION:
            has = f"has rigorous {version}" if version else "cannot import rigorous"
            raise InputError(
                f"{worker} of the Dask cluster {has}; install version {VERSION} on every worker"
            )

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise InputError(
                f"the workers of the Dask cluster at {self.address} keep dying"
            ) from None
        except Exception as error:
            lost = isinstance(error, OSError | CancelledError) or self.client.status != "running"
            if lost:
                raise InputError(
                    f"the Dask scheduler at {self.address} has stopped answering"
                ) from None
            raise InputError(f"the Dask cluster at {self.address} failed: {error!r}") from None


def _suppress_dask_log() -> ExitStack:
    """Disable Dask's log, which duplicates our errors, until the returned stack is closed."""
    restore = ExitStack()
    for dask_logger in map(logging.getLogger, ("distributed", "distributed.client")):
        restore.callback(dask_logger.setLevel, dask_logger.level)
        dask_logger.setLevel(logging.CRITICAL + 1)
    return restore


def _create_entry_point() -> Callable[[bytes | None], tuple[str | None, bytes]]:
    """Return a function that gives a worker's version and, if it matches, a request's reply.

    A nested function is pickled by value, so it runs even where this package is missing. Every
    task goes through it, because workers may join at any time.
    """
    expected_version = VERSION

    def run_rigorous_task(request: bytes | None) -> tuple[str | None, bytes]:
        try:
            version = getattr(__import__("rigorous"), "__version__", None)
        except ImportError:
            version = None
        if version != expected_version or request is None:
            return version, b""
        function, *arguments = pickle.loads(request)
        return version, function(*arguments)

    return run_rigorous_task


def _run_within_budget(call: Callable[[], Any], budget: Budget) -> bytes:
    """On a worker: a thread cannot be stopped, so the call gets a supervised process."""
    from distributed import get_worker

    worker = get_worker()
    thread_memory = (
        worker.memory_manager.memory_limit or get_available_memory()
    ) / worker.state.nthreads
    budget = replace(budget, memory_limit_bytes=min(budget.memory_limit_bytes, thread_memory))
    key = worker.get_current_task()

    def raise_if_cancelled(event: Event) -> None:
        task = worker.state.tasks.get(key)
        closing = worker.status.name in ("closing", "closed")
        if closing or task is None or task.state == "cancelled":
            raise CancelledError

    def run_attempt() -> Any:
        budget.check_time()
        with use_listener(raise_if_cancelled):
            return run_supervised(call, budget)

    for _ in range(MAX_ATTEMPTS):
        outcome = capture_outcome(run_attempt)
        if not isinstance(outcome.error, ProcessDiedError):
            break
    return bytes(cloudpickle.dumps(outcome))
