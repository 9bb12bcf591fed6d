"""Reading obeys the limits of [method]."""

import tracemalloc

import pytest

from rigorous.core.errors import NotProved
from rigorous.problem.problem import Problem

ROW_COUNT = 60_000


@pytest.fixture
def data(tmp_path):
    path = tmp_path / "long.csv"
    path.write_text("t,x\n" + "".join(f"{k},0.{k * k % 9973:04}\n" for k in range(ROW_COUNT)))
    return {"file": path}


def test_time_limit_stops_reading(data):
    with pytest.raises(NotProved, match=r"method\.time_limit"):
        Problem(data=data, method={"time_limit": 1e-9})


def test_memory_limit_stops_reading_before_it_is_exceeded(data):
    assert len(Problem(data=data, method={"memory_limit": 0.02}).system.samples) == ROW_COUNT - 1
    with data["file"].open("a") as stream:
        stream.write("1,0.5\n" * 10**6)
    tracemalloc.start()
    try:
        with pytest.raises(NotProved, match=r"long\.csv.*memory limit of 0\.02 GB"):
            Problem(data=data, method={"memory_limit": 0.02})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 0.02e9


def test_memory_limit_counts_all_files_together(data):
    with pytest.raises(NotProved, match="memory limit"):
        Problem(data={"file": [data["file"]] * 3}, method={"memory_limit": 0.02})
