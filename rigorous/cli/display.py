"""Show progress on standard error: a bar on a terminal, and plain lines elsewhere."""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, TextIO

from rigorous.runtime.progress import (
    ActivityEvent,
    Event,
    HeartbeatEvent,
    PartialResultEvent,
    logger,
    use_listener,
)

if TYPE_CHECKING:
    from rigorous.cli.bar import StatusBar

SECONDS_BETWEEN_LINES = 5.0
SECONDS_BEFORE_BAR = 1.0
_SECONDS_BETWEEN_FRAMES = 0.1


@contextmanager
def show_progress(quiet: bool, animated: bool) -> Iterator[None]:
    """Display progress within the context.

    Args:
        quiet: Show only warnings.
        animated: Redraw the bar from a thread, for unsupervised work. A thread prevents forking.
    """
    with ExitStack() as cleanup:
        display = LineDisplay(sys.stderr)
        if not quiet and _can_draw_bar(sys.stderr):
            display = terminal = TerminalDisplay(sys.stderr)
            cleanup.enter_context(terminal.install_on_streams(animated))
        cleanup.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.WARNING if quiet else logging.INFO)
        logger.addHandler(display)
        cleanup.callback(logger.removeHandler, display)
        if not quiet:
            cleanup.enter_context(use_listener(display.handle_event))
        yield


def _can_draw_bar(stream: TextIO | None) -> bool:
    if stream is None or not stream.isatty() or os.environ.get("TERM") == "dumb":
        return False
    return find_spec("rich") is not None


class LineDisplay(logging.Handler):
    """Writes every message, and every few seconds the activity and the best result."""

    def __init__(self, stream: TextIO | None) -> None:
        super().__init__()
        self.stream = stream
        self.started = time.monotonic()
        self.last_line_time = self.started
        self.activity = ActivityEvent("working")
        self.best = ""
        self.last_status = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.write_line(record.getMessage())
        self.activity = ActivityEvent("working")

    def handle_event(self, event: Event) -> None:
        if isinstance(event, ActivityEvent):
            self.activity = event
        elif isinstance(event, PartialResultEvent):
            self.best = event.text
        self.refresh_status()

    def refresh_status(self) -> None:
        if time.monotonic() < self.last_line_time + SECONDS_BETWEEN_LINES:
            return
        status = self.activity.text
        if self.activity.fraction is not None:
            status += f": {self.activity.fraction:.0%}"
        if self.best:
            status += f"; best so far, unchecked: {self.best}"
        if status != self.last_status:
            self.last_status = status
            self.write_line(status)

    def write_line(self, text: str) -> None:
        self.last_line_time = time.monotonic()
        if self.stream is not None:
            with suppress(OSError):  # Progress that cannot be shown is no reason to stop.
                line = f"[{self.last_line_time - self.started:6.1f} s] {text}"
                print(line, file=self.stream, flush=True)


class TerminalDisplay(LineDisplay):
    """Messages become the bar's caption. Only warnings stay on the screen."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__(stream)
        self.terminal = stream
        self.bar: StatusBar | None = None
        self.next_frame_time = self.started + SECONDS_BEFORE_BAR
        self.draw_lock = threading.RLock()

    @contextmanager
    def install_on_streams(self, animated: bool) -> Iterator[None]:
        with ExitStack() as cleanup:
            cleanup.callback(self.hide_bar)
            cleanup.enter_context(redirect_stderr(_wrap_stream(sys.stderr, self.suspend_bar)))
            if sys.stdout is not None:
                cleanup.enter_context(redirect_stdout(_wrap_stream(sys.stdout, self.suspend_bar)))
            if animated:
                finished = threading.Event()
                thread = threading.Thread(target=self._run_animation, args=(finished,), daemon=True)
                thread.start()
                cleanup.callback(thread.join)
                cleanup.callback(finished.set)
            yield

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            self.handle_event(ActivityEvent(record.getMessage().strip()))
            return
        with self.draw_lock:
            self.hide_bar()
            self.write_line(record.getMessage())

    def refresh_status(self) -> None:
        with self.draw_lock, suppress(OSError):
            now = time.monotonic()
            if now < self.next_frame_time:
                return
            self.next_frame_time = now + _SECONDS_BETWEEN_FRAMES
            if self.bar is None:
                from rigorous.cli.bar import StatusBar

                self.bar = StatusBar(self.terminal)
            self.bar.draw_frame(self.activity, self.best, now - self.started)

    def suspend_bar(self) -> None:
        """Hide the bar briefly, because other output may take several writes."""
        with self.draw_lock:
            self.hide_bar()
            self.next_frame_time = time.monotonic() + SECONDS_BEFORE_BAR

    def hide_bar(self) -> None:
        if self.bar is not None:
            bar, self.bar = self.bar, None
            with suppress(OSError):
                bar.erase_frame()

    def _run_animation(self, finished: threading.Event) -> None:
        while not finished.wait(_SECONDS_BETWEEN_FRAMES):
            self.handle_event(HeartbeatEvent())


def _wrap_stream(stream: TextIO, before_write: Callable[[], None]) -> Any:
    """Return a proxy for `stream` that calls `before_write` before each write."""

    class StreamWrapper:
        def write(self, text: str) -> int:
            before_write()
            return stream.write(text)

        def __getattr__(self, name: str) -> Any:
            return getattr(stream, name)

    return StreamWrapper()
