"""Computations that misbehave, and ways to watch processes."""

import os
import time
from pathlib import Path

import psutil


def block_in_c_call():
    """Make one C call that holds the GIL and would take days."""
    return sum(range(10**15))


def record_pid_and_block(directory):
    Path(directory, str(os.getpid())).touch()
    block_in_c_call()


def hold_memory(megabytes):
    held = b"x" * (megabytes * 10**6)
    time.sleep(600)
    return len(held)


def read_recorded_pids(directory):
    return [int(path.name) for path in Path(directory).iterdir() if path.name.isdigit()]


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    """Poll until `condition()` holds. The timeout only turns a hang into a failure."""
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
