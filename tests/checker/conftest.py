import os
import subprocess
import sys

import pytest

from rigorous.checker.processes import pool


@pytest.fixture
def forking():
    """Mark a test that needs the pool to fork, and therefore a process with one thread."""
    if not pool.platform_supports_fork():
        pytest.skip("the checker does not fork here")


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Run a `forking` test in a new interpreter if NumPy or the test runner has started threads."""
    if "forking" not in pyfuncitem.fixturenames or not pool.has_threads():
        return None
    assert "RIGOROUS_ISOLATED_TEST" not in os.environ, "the new interpreter has threads too"
    variables = {
        "RIGOROUS_ISOLATED_TEST": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "PYTEST_ADDOPTS": "",
    }
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-Werror", "-pno:cacheprovider", pyfuncitem.nodeid],
        cwd=pyfuncitem.config.rootpath,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return True
