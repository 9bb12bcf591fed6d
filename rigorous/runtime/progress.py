"""Progress reporting, by log messages and events.

Messages go to the logger `logger`. Events, which may be far more frequent, go to a listener:
the progress bar, or the process that supervises this one. With no listener they cost nothing.
"""

import logging
from collections.abc import Callable
from contextvars import ContextVar, Token
from dataclasses import dataclass

logger = logging.getLogger("rigorous")


@dataclass(frozen=True)
class ActivityEvent:
    """What is being done, and the fraction of it that is finished if that is known."""

    text: str
    fraction: float | None = None


@dataclass(frozen=True)
class PartialResultEvent:
    """The best result so far, in a few words. Nothing has checked it yet."""

    text: str


@dataclass(frozen=True)
class HeartbeatEvent:
    """Time has passed."""


Event = ActivityEvent | PartialResultEvent | HeartbeatEvent
Listener = Callable[[Event], None]

_LISTENER: ContextVar[Listener] = ContextVar("listener", default=lambda event: None)


def report_progress(text: str, done: float, total: float) -> None:
    """Move the progress bar: `done` out of `total` parts of the activity `text` are finished."""
    emit_event(ActivityEvent(text, done / total if total else None))


def report_checker_progress(fraction: float | None, text: str) -> None:
    """Emit the checker's progress callback, a `fraction` and a `text`, as an `ActivityEvent`."""
    emit_event(ActivityEvent(text, fraction))


def emit_event(event: Event) -> None:
    """Pass `event` to this thread's listener."""
    _LISTENER.get()(event)


def get_listener() -> Listener:
    """Return this thread's listener."""
    return _LISTENER.get()


def use_listener(listener: Listener) -> Token[Listener]:
    """Send this thread's events to `listener`, and to no other."""
    return _LISTENER.set(listener)
