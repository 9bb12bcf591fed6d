"""The interface for independent tasks, whether they run in this process or in others.

Tasks are pure functions and results are returned in order, so the executor never changes a result.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any, Self

from rigorous.core.errors import InputError

MAX_ATTEMPTS = 3
"""How many times a task is started if its worker dies."""
_TASKS_PER_WORKER = 4


class Executor:
    """Runs tasks sequentially in this process."""

    worker_count = 1

    def map[Task, Result](
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Result]:
        """Lazily yield `function(task)` for each of `tasks`, in order."""
        return map(function, tasks)

    def map_unbuffered[Task, Result](
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Result]:
        """Map `function` over `tasks` with at most one pending task per worker.

        Whenever the caller receives a result, a worker is therefore free for follow-up tasks.
        """
        return self.map(function, tasks)

    def close(self) -> None:
        """Stop all running tasks."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


SERIAL = Executor()


class Pool[Handle](Executor, ABC):
    """Bounds the number of pending tasks, so that they are not all in memory at once."""

    @abstractmethod
    def submit(self, call: Callable[[], Any]) -> Handle:
        """Queue `call`, and return a handle for `get_result`."""

    @abstractmethod
    def get_result(self, handle: Handle) -> Any:
        """Wait for the result of the call `handle`, which is run again if its worker dies."""

    def map[Task, Result](
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Result]:
        return self._map_buffered(function, tasks, _TASKS_PER_WORKER)

    def map_unbuffered[Task, Result](
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Result]:
        return self._map_buffered(function, tasks, 1)

    def _map_buffered[Task, Result](
        self, function: Callable[[Task], Result], tasks: Iterable[Task], tasks_per_worker: int
    ) -> Iterator[Result]:
        remaining = iter(tasks)
        head = list(islice(remaining, 2))
        if len(head) < 2:
            yield from map(function, head)
            return
        remaining = chain(head, remaining)
        pending: deque[Handle] = deque()
        while True:
            free_slots = max(0, tasks_per_worker * self.worker_count - len(pending))
            for task in islice(remaining, free_slots):
                pending.append(self.submit(partial(function, task)))
            if not pending:
                return
            yield self.get_result(pending.popleft())


def validate_worker_count(workers: int | None) -> None:
    """Raise InputError if `workers` is below 1."""
    if workers is not None and workers < 1:
        raise InputError(f"the number of workers must be at least 1, not {workers}")
