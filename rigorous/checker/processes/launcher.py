"""Several cores for a caller that has threads, such as a notebook, and so must not fork.

The check runs in a fresh interpreter, on this same package. It has one thread, so it can fork.
"""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..kernel.limits import ACCELERATORS, Progress
from ..kernel.verify import Verdict, verify_bytes
from .pool import exit_with_parent, has_threads, platform_supports_fork

# In bytes. A smaller file is checked in about the time that it takes to start an interpreter.
MIN_BYTES_TO_LAUNCH = 16_000
BOOTSTRAP = """
import importlib, sys
sys.path.append(sys.argv[1])
launcher = importlib.import_module(sys.argv[2] + ".processes.launcher")
launcher.serve_launch(int(sys.argv[3]), int(sys.argv[4]))
"""


def launch_interpreter(data: bytes, workers: int, progress: Progress | None) -> Verdict | None:
    """Check `data` with `workers` processes in a new interpreter, reporting to `progress`.

    Returns:
        The verdict, or None if no interpreter is needed or it gave no verdict.
    """
    useful = (
        workers > 1
        and len(data) >= MIN_BYTES_TO_LAUNCH
        and platform_supports_fork()
        and has_threads()
    )
    if not useful or not sys.executable or getattr(sys, "frozen", False):
        return None
    package_directory = Path(__file__).parents[1]
    command = [
        sys.executable,
        "-I",
        "-S",
        "-c",
        BOOTSTRAP,
        str(package_directory.parent),
        package_directory.name,
    ]
    command += [str(workers), str(os.getpid())]
    try:
        child: Any = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
    except OSError:
        return None
    try:
        with suppress(OSError), child.stdin:
            child.stdin.write(data)
        for line in child.stdout:
            try:
                message = json.loads(line)
            except ValueError:
                break
            if "verdict" in message:
                return Verdict(**message["verdict"])
            if progress:
                progress(*message["progress"])
        return None
    finally:
        child.terminate()  # It ends its own workers first.
        child.stdout.close()
        child.wait()


def serve_launch(workers: int, parent: int) -> None:
    """Check the certificate on stdin with `workers` processes; write JSON lines to `parent`."""

    def send_message(**message: Any) -> None:
        print(json.dumps(message), flush=True)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The caller handles Ctrl-C.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, set())
    exit_with_parent(parent)
    del ACCELERATORS["launcher"]
    verdict = verify_bytes(
        sys.stdin.buffer.read(), workers, lambda *arguments: send_message(progress=arguments)
    )
    send_message(verdict={entry.name: getattr(verdict, entry.name) for entry in fields(verdict)})


REGISTRY_ENTRIES = {"accelerator": {"launcher": launch_interpreter}}
