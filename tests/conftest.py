import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SEEDED = settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.register_profile("default", SEEDED, max_examples=100)
settings.register_profile("long", SEEDED, max_examples=800)
settings.load_profile(os.environ.get("RIGOROUS_PROFILE") or "default")


@pytest.fixture(scope="session")
def series_dir():
    """The directory of public time series, which the project does not ship."""
    directory = os.environ.get("RIGOROUS_SERIES_DIR")
    if not directory:
        pytest.skip("RIGOROUS_SERIES_DIR is not set")
    return Path(directory)


@pytest.fixture
def unsupervised(monkeypatch):
    """Run supervised calls in this process. A new interpreter would not see a test's patches."""
    from rigorous.runtime.outcome import Outcome

    monkeypatch.setattr(
        "rigorous.runtime.supervisor._run_in_child", lambda request, *_: Outcome(request.call())
    )
