"""The result or exception of a call, and its log records, in a form that another process reads."""

import logging
import pickle
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from logging.handlers import QueueHandler
from types import SimpleNamespace
from typing import Any

import cloudpickle

from rigorous.core.errors import InputError, NotProved
from rigorous.runtime.progress import logger


@dataclass(frozen=True)
class Outcome:
    """The `value` that a call returned, or the `error` that it raised."""

    value: Any = None
    error: Exception | None = None

    def get_result(self) -> Any:
        """Return the call's value, or raise its exception."""
        if self.error is not None:
            raise self.error
        return self.value


def capture_outcome(call: Callable[[], Any]) -> Outcome:
    """Run `call`, and return its value or a picklable form of its exception."""
    try:
        return Outcome(call())
    except Exception as error:
        return Outcome(error=_make_picklable(error))


def redirect_log(handle_record: Callable[[logging.LogRecord], None], level: int) -> None:
    """Pass the package's log records of at least `level`, made picklable, to `handle_record`."""
    queue: Any = SimpleNamespace(put_nowait=handle_record)
    logger.handlers = [QueueHandler(queue)]
    logger.filters = []
    logger.propagate = False
    logger.setLevel(level)


def _make_picklable(error: Exception) -> Exception:
    """Return `error` or a substitute. An unexpected error carries its traceback as a note."""
    if isinstance(error, MemoryError):
        return MemoryError()
    if isinstance(error, InputError | NotProved):
        return error
    trace = "".join(traceback.format_exception(error))
    try:
        copy: Exception = pickle.loads(cloudpickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note(f"It was raised in another process:\n{trace}")
    return copy
