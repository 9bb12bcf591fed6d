"""Tasks in worker processes on this machine, by `concurrent.futures`."""

import logging
import os
import pickle
from collections.abc import Callable
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple

import cloudpickle

from rigorous.runtime.budget import OutOfBudget
from rigorous.runtime.executor import MAX_ATTEMPTS, Pool
from rigorous.runtime.outcome import capture_outcome, redirect_log
from rigorous.runtime.processes import (
    initialize_child,
    kill_process,
    select_context,
    starting_processes,
)
from rigorous.runtime.progress import logger, use_listener


class _Submission(NamedTuple):
    pickled_call: bytes
    future: Future[bytes]


class LocalPool(Pool[_Submission]):
    """A process pool that starts with the first task, and restarts if a worker dies."""

    def __init__(self, workers: int) -> None:
        self.worker_count = workers
        self._pool: ProcessPoolExecutor | None = None

    def submit(self, call: Callable[[], Any]) -> _Submission:
        pickled_call = cloudpickle.dumps(call)
        return _Submission(pickled_call, self._submit_pickled(pickled_call))

    def get_result(self, handle: _Submission) -> Any:
        future = handle.future
        attempt_count = 1
        while isinstance(future.exception(), BrokenProcessPool):
            if attempt_count == MAX_ATTEMPTS:
                raise OutOfBudget(
                    "worker processes keep dying, perhaps for lack of memory; try --workers 1"
                )
            attempt_count += 1
            future = self._submit_pickled(handle.pickled_call)
        outcome, records = pickle.loads(future.result())
        for record in records:
            logger.handle(record)
        return outcome.get_result()

    def close(self) -> None:
        pool: Any = self._pool  # The stubs omit the private attributes below.
        self._pool = None
        if pool is None:
            return
        # `kill_workers` does not join the pool's threads, which would prevent the next fork.
        for process in list(pool._processes.values()):
            kill_process(process)
        # Without end-of-file, the pool would wait indefinitely for a partly written result.
        pool._result_queue._writer.close()
        pool.shutdown()

    def _submit_pickled(self, pickled_call: bytes) -> Future[bytes]:
        if self._pool is not None:
            with suppress(BrokenProcessPool), starting_processes():
                return self._pool.submit(_run_task, pickled_call)
            self.close()
        with starting_processes():
            self._pool = ProcessPoolExecutor(
                self.worker_count, select_context(), _initialize_worker, (os.getpid(),)
            )
            return self._pool.submit(_run_task, pickled_call)


def _initialize_worker(parent_pid: int) -> None:
    initialize_child(parent_pid)
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        from threadpoolctl import threadpool_limits

        # The workers already occupy every core. The variable is for libraries not yet loaded.
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        threadpool_limits(1)


def _run_task(pickled_call: bytes) -> bytes:
    """Return the pickled outcome and logged warnings of a call. Its events are discarded."""
    records: list[logging.LogRecord] = []
    redirect_log(records.append, max(logging.WARNING, logger.getEffectiveLevel()))
    with use_listener(lambda event: None):
        outcome = capture_outcome(pickle.loads(pickled_call))
    return bytes(cloudpickle.dumps((outcome, records)))
