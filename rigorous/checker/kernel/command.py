"""The checker's command-line interface."""

import argparse
import json
import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO

from .limits import Progress
from .verify import verify_file

PROGRESS_INTERVAL_SECONDS = 5


def main(argv: Sequence[str] | None = None, progress: Progress | None = None) -> int:
    """Check the files in `argv`. Return 0 if all are valid, 1 if invalid, 2 if unusable."""
    parser = argparse.ArgumentParser("checker", description="Check certificates; print theorems.")
    parser.add_argument("certificates", nargs="+", metavar="CERT", help="JSON, plain or gzipped")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    parser.add_argument("--workers", type=int, metavar="N", help="use at most N processes")
    try:
        arguments = parser.parse_args(argv)
        if arguments.workers is not None and arguments.workers < 1:
            parser.error("--workers must be at least 1")
        return max(_verify_and_report(path, arguments, progress) for path in arguments.certificates)
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        _print_error("interrupted")
        return 130
    except BrokenPipeError:
        return 141
    except Exception as error:
        cause = "cannot write the result" if isinstance(error, OSError) else "internal error"
        _print_error(f"error: {cause}: {error!r}")
        return 2


def _verify_and_report(path: str, arguments: argparse.Namespace, progress: Progress | None) -> int:
    verdict = verify_file(path, arguments.workers, progress or _make_progress_printer(path))
    if arguments.json:
        _print_line(json.dumps(verdict.as_json()), sys.stdout)
    elif verdict:
        _print_line(f"{path}: valid\n{verdict.theorem}\nSHA-256: {verdict.sha256}", sys.stdout)
    if verdict:
        return 0
    _print_error(f"{path}: {'unusable' if verdict.unusable else 'INVALID'}: {verdict.error}")
    return 2 if verdict.unusable else 1


def _make_progress_printer(path: str) -> Progress:
    last = time.monotonic()

    def print_progress(done: float | None, text: str) -> None:
        nonlocal last
        if time.monotonic() - last >= PROGRESS_INTERVAL_SECONDS:
            last = time.monotonic()
            _print_error(f"{path}: {text}" + ("" if done is None else f", {done:.0%} done"))

    return print_progress


def _print_error(text: str) -> None:
    with suppress(OSError, AttributeError):  # stderr may be None, or on a full disk.
        _print_line(text, sys.stderr)


def _print_line(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "ascii"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError:
        # Otherwise Python retries the write at shutdown, which changes the exit status.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise
