"""Limits on time and memory.

`supervisor.py` enforces them from outside. A search may also ask its budget, and so refuse a step
that cannot fit, or say more exactly where it stopped.
"""

import time
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass

from rigorous.core.errors import NotProved
from rigorous.runtime.machine import get_available_memory

DEFAULT_TIME_LIMIT_SECONDS = 600.0


REDUCE_PROBLEM_ADVICE = "ask for less, such as a larger spacing or a shorter period"


class OutOfBudget(NotProved):
    """A limit was reached. Unlike other failures, this ends the whole search."""


def capture_failure[Result](
    function: Callable[..., Result], *arguments: object
) -> Result | NotProved:
    """Return `function(*arguments)`, or its NotProved failure so that the search can continue."""
    try:
        return function(*arguments)
    except OutOfBudget:
        raise
    except NotProved as failure:
        # A traceback would keep the attempt's arrays alive.
        return copy(failure).with_traceback(None)


@dataclass(frozen=True)
class Budget:
    """Limits only ever stop a search, so they cannot change the bytes of a certificate."""

    time_limit_seconds: float
    deadline: float
    memory_limit_bytes: float

    @staticmethod
    def from_limits(seconds: float | None = None, gigabytes: float | None = None) -> Budget:
        seconds = seconds or DEFAULT_TIME_LIMIT_SECONDS
        memory = gigabytes * 1e9 if gigabytes else 0.8 * get_available_memory()
        return Budget(seconds, time.time() + seconds, memory)

    def check_time(self) -> None:
        if time.time() > self.deadline:
            raise self.create_timeout_error()

    def create_timeout_error(self) -> OutOfBudget:
        return OutOfBudget(
            f"the time limit of {self.time_limit_seconds:g} s was reached; raise method.time_limit"
        )

    def check_allocation(self, size: float, purpose: str) -> None:
        """Refuse a step that is expected to need `size` bytes, if that is over the limit."""
        self.check_time()
        if size > self.memory_limit_bytes:
            raise OutOfBudget(
                f"{purpose} would need about {size / 1e9:.2g} GB, over the memory limit of "
                f"{self.memory_limit_bytes / 1e9:.2g} GB; {REDUCE_PROBLEM_ADVICE}, or raise "
                "method.memory_limit"
            )
