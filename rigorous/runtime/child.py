"""A child process that runs calls, and streams their log records and events to its parent."""

import logging
import os
import pickle
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import cloudpickle

from rigorous.runtime.outcome import Outcome, capture_outcome, redirect_log
from rigorous.runtime.processes import (
    initialize_child,
    kill_process,
    select_context,
    starting_processes,
)
from rigorous.runtime.progress import ActivityEvent, Event, logger, use_listener

_MIN_ACTIVITY_INTERVAL_SECONDS = 0.05
_INTERPRETER_ENVIRONMENT = {
    # Without BLAS threads, the new interpreter can fork its workers.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    # A file in the working directory must not shadow a module that loky starts with.
    "PYTHONSAFEPATH": "1",
}


class ProcessDiedError(Exception):
    """The process exited during a call. `status` is its exit code, negative for a signal."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status

    def __str__(self) -> str:
        cause = signal.strsignal(-self.status) if self.status < 0 else f"status {self.status}"
        return f"a process of the search ended abruptly ({cause})"


@dataclass(frozen=True)
class Request:
    """A call, a function that imports its modules, and the caller's state that it depends on."""

    call: Callable[[], Any]
    preload: Callable[[], None]
    log_level: int = field(default_factory=logger.getEffectiveLevel)
    working_directory: str = field(default_factory=os.getcwd)


class CallStarted:
    """The child has loaded a request, and begins its call."""


type Message = CallStarted | logging.LogRecord | Event | Outcome


class Child:
    """Answers each request with `CallStarted`, any log records and events, and an `Outcome`."""

    def __init__(self) -> None:
        self.context = select_context()
        self.is_forked: bool = self.context.get_start_method() == "fork"
        self.connection, self._child_connection = self.context.Pipe()
        self.process: Any = None

    def submit_request(self, request: Request) -> None:
        """Begin `request`, starting the process if necessary. A fork takes only one request."""
        if self.is_forked:
            self._start_process(request)
            return
        data = cloudpickle.dumps(request)
        if self.process is None:
            self._start_process(None, env=_INTERPRETER_ENVIRONMENT)
        with suppress(OSError):  # If the child is dead, `receive_message` reports that.
            self.connection.send_bytes(data)

    def _start_process(self, request: Request | None, **options: Any) -> None:
        arguments = (os.getpid(), self._child_connection, request)
        process = self.context.Process(
            target=_serve_requests, args=arguments, daemon=True, **options
        )
        with starting_processes(), self._child_connection:
            process.start()
            self.process = process

    def receive_message(self) -> Message:
        """Wait for the next message and return it. Raise ChildDied if the process has exited."""
        try:
            data = self.connection.recv_bytes()
        except EOFError, OSError:
            self.kill_and_close()
            # There is no exit code if the program ignores SIGCHLD.
            raise ProcessDiedError(self.process.exitcode or 0) from None
        message: Message = pickle.loads(data)
        return message

    def kill_and_close(self) -> None:
        """Kill the process and wait for it. Its own children then exit by themselves."""
        if self.process is not None:
            kill_process(self.process)
            self.process.join()
        self.connection.close()
        self._child_connection.close()


def _serve_requests(parent_pid: int, connection: Connection, request: Request | None) -> None:
    """Run the inherited `request`, or else each that arrives. This is the child's main function."""

    def run_next_request() -> Any:
        return _run_request(request or pickle.loads(data), connection)

    try:
        initialize_child(parent_pid)
        while True:
            data = b"" if request else connection.recv_bytes()
            _send_outcome(connection, capture_outcome(run_next_request))
            request = None
    finally:
        os._exit(1)


def _run_request(request: Request, connection: Connection) -> Any:
    last_activity = ActivityEvent("")
    next_activity_time = 0.0

    def forward_event(event: Event) -> None:
        nonlocal last_activity, next_activity_time
        if isinstance(event, ActivityEvent):
            now = time.monotonic()
            if event.text == last_activity.text and now < next_activity_time:
                return
            last_activity = event
            next_activity_time = now + _MIN_ACTIVITY_INTERVAL_SECONDS
        _send_message(connection, event)

    os.chdir(request.working_directory)
    redirect_log(partial(_send_message, connection), request.log_level)
    request.preload()
    _send_message(connection, CallStarted())
    with use_listener(forward_event):
        return request.call()


def _send_outcome(connection: Connection, outcome: Outcome) -> None:
    """Send `outcome`, or else the exception that prevented it from being pickled."""
    attempt = capture_outcome(partial(_send_message, connection, outcome))
    if attempt.error is not None:
        _send_message(connection, attempt)


def _send_message(connection: Connection, message: Message) -> None:
    connection.send_bytes(cloudpickle.dumps(message))
