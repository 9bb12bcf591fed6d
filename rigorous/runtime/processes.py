"""Start child processes that do not import the user's script and cannot outlive their parent.

A single-threaded process on Linux forks, which takes milliseconds. Any other process starts a new
interpreter through loky.
"""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.process import BaseProcess
from typing import Any

import psutil

from rigorous.core.errors import InputError

_PR_SET_PDEATHSIG = 1
_IGNORE_TRACKER_WARNINGS = "ignore:resource_tracker"


def can_fork() -> bool:
    """Return whether forking is safe, which needs Linux and exactly one operating-system thread.

    A lock held by another thread, even one of a C library, would stay locked in the child.
    """
    return sys.platform == "linux" and int(psutil.Process().num_threads()) == 1


def select_context() -> Any:
    """Return the `multiprocessing` context that can start a process safely at this moment."""
    if can_fork():
        return multiprocessing.get_context("fork")
    from loky.backend import get_context, resource_tracker

    # The tracker removes the semaphores of a pool that a limit has killed. That is routine, so
    # it is started with an option that suppresses its warning.
    sys.warnoptions.append(_IGNORE_TRACKER_WARNINGS)
    try:
        resource_tracker.ensure_running()
    finally:
        sys.warnoptions.remove(_IGNORE_TRACKER_WARNINGS)
    return get_context("loky")


@contextmanager
def starting_processes() -> Iterator[None]:
    """Wrap code that starts processes, each of which must call `initialize_child` first.

    Raises:
        InputError: The operating system refused to start a process.
    """
    # A daemon, such as a Dask worker, may have no children lest they be orphaned. Ours cannot be.
    multiprocessing.current_process().daemon = False
    with ExitStack() as cleanup:
        if sys.platform != "win32":
            # Children inherit the mask, so these signals stay pending until their handlers are set.
            blocked = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
            previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, blocked)
            cleanup.callback(signal.pthread_sigmask, signal.SIG_SETMASK, previous_mask)
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot start a process: {error.strerror}") from None


def kill_process(process: BaseProcess) -> None:
    """Kill `process` if it is running. A loky process does not implement `BaseProcess.kill`."""
    if process.is_alive():
        with suppress(psutil.NoSuchProcess):
            psutil.Process(process.pid).kill()


def initialize_child(parent_pid: int) -> None:
    """Make this process exit with the process `parent_pid`, and leave Ctrl-C to that process."""
    gc.freeze()  # Inherited garbage, such as a temporary file, is for the parent to finalize.
    _reset_signal_handlers()
    if sys.platform == "linux":
        # The kernel sends the signal when the parent's starting thread exits. Unlike a watchdog
        # thread, this leaves the child able to fork, and works while a C call holds the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent_pid:
            os._exit(1)
    else:
        threading.Thread(target=_exit_after_process, args=(parent_pid,), daemon=True).start()


def _exit_after_process(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        psutil.Process(pid).wait()
    os._exit(1)


def _reset_signal_handlers() -> None:
    signal.set_wakeup_fd(-1)
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # `multiprocessing` sends it at exit.
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
