"""Run a module in a subprocess with limits on memory and CPU time."""

import os
import subprocess
import sys

import pytest

from tests.adversarial.sample_certificates import ROOT

resource = pytest.importorskip("resource")

MEMORY_LIMIT_BYTES = 1 << 30
CPU_LIMIT_SECONDS = 300
"""Far above the cost of any run, so that only a hang reaches it."""


def _set_limits():
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_LIMIT_BYTES, MEMORY_LIMIT_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_LIMIT_SECONDS, CPU_LIMIT_SECONDS))


def run_module(module, *arguments):
    return subprocess.run(
        [sys.executable, "-m", module, *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=_set_limits,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=4 * CPU_LIMIT_SECONDS,
        check=False,
    )
