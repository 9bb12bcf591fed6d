"""Treat a request to terminate, or a closed terminal, like Ctrl-C."""

import signal
import sys
import threading
from typing import Any, Self

_SIGNAL_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")


class StopSignals:
    """The first signal raises KeyboardInterrupt, so that work is saved. A second kills outright."""

    def __init__(self) -> None:
        self.received: int | None = None
        self.previous_handlers: dict[int, Any] = {}
        self.previous_hook = sys.unraisablehook

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (
                getattr(signal, name) for name in _SIGNAL_NAMES if hasattr(signal, name)
            ):
                # A signal that is ignored, as under nohup, stays so.
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self.previous_handlers[number] = signal.signal(number, self._handle_signal)
        sys.unraisablehook = self._handle_unraisable
        return self

    def __exit__(self, *exception: object) -> None:
        sys.unraisablehook = self.previous_hook
        for number, handler in self.previous_handlers.items():
            signal.signal(number, handler)

    def _handle_signal(self, number: int, frame: object) -> None:
        self.received = number
        for handled in self.previous_handlers:
            signal.signal(handled, signal.SIG_DFL)
        raise KeyboardInterrupt

    def _handle_unraisable(self, report: sys.UnraisableHookArgs) -> None:
        """Python drops an exception raised in a finaliser, and the command would run on."""
        if self.received and report.exc_type is KeyboardInterrupt:
            signal.raise_signal(self.received)
        self.previous_hook(report)
