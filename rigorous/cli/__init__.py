"""The `rigorous` command, and its exit statuses.

Subcommands import lazily, so `verify` starts quickly and needs only the standard library.
"""

import atexit
import gc
import io
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO

from rigorous.cli.arguments import parse_arguments
from rigorous.cli.display import show_progress
from rigorous.cli.signals import StopSignals
from rigorous.core.errors import InputError, NotProved

_NOT_PROVED, _ERROR, _BROKEN_PIPE = 1, 2, 141
_SIGNAL_STATUS_OFFSET = 128
"""By the shell's convention, the signal's number is added to this."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, by default the process's own, and return the exit status."""
    if argv is None:
        # Skip the final garbage collection, which takes a fifth of a short command's time.
        atexit.register(gc.freeze)
        # OpenBLAS starts its threads on import, and a process with threads cannot fork the search.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with StopSignals() as signals:
        try:
            status = _run_command(argv)
        except (Exception, KeyboardInterrupt) as error:
            # A library may wrap KeyboardInterrupt in an exception of its own.
            status = _report_error(KeyboardInterrupt() if signals.received else error)
        for stream in filter(None, (sys.stdout, sys.stderr)):
            _flush_or_discard(stream)
    return _SIGNAL_STATUS_OFFSET + signals.received if signals.received else status


def _run_command(argv: Sequence[str] | None) -> int:
    try:
        arguments = parse_arguments(argv)
        with show_progress(arguments.quiet, arguments.animated):
            status: int = arguments.run(arguments)
        return status
    finally:
        if sys.stdout is not None:
            sys.stdout.flush()


def _report_error(error: BaseException) -> int:
    """Print a message for `error` to standard error, and return its exit status."""
    if os.environ.get("RIGOROUS_TRACEBACK"):
        _print_error("".join(traceback.format_exception(error)))
    match error:
        case KeyboardInterrupt():
            _print_error("Interrupted.")
            return _SIGNAL_STATUS_OFFSET + signal.SIGINT
        case BrokenPipeError():
            return _BROKEN_PIPE
        case NotProved():
            _print_error(f"Not proved: {error}")
            return _NOT_PROVED
        case InputError():
            _print_error(f"Error: {error}")
        case MemoryError():
            _print_error("Error: the machine ran out of memory")
        case OSError(strerror=str(reason)):
            _print_error(f"Error: {error.filename or 'input or output failed'}: {reason}")
        case ModuleNotFoundError(name=str(name)):
            _print_error(f"Error: this command needs the module {name}, which is not installed")
        case _:
            detail = " ".join(f"{type(error).__name__}: {error}".split())
            _print_error(
                f"Error: an internal fault ({detail}). Please report it, with the output "
                "that the environment variable RIGOROUS_TRACEBACK=1 gives"
            )
    return _ERROR


def _print_error(text: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print(text, file=sys.stderr)


def _flush_or_discard(stream: TextIO) -> None:
    """Flush `stream`, or discard its buffer: a failed flush at shutdown changes the exit status."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
