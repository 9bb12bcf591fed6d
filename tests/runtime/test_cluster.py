"""Faults of a Dask cluster. Each test has its own, on the loopback address."""

import os
import sys
import threading
import time

import pytest

from rigorous.core.errors import InputError
from rigorous.runtime.budget import Budget, OutOfBudget
from rigorous.runtime.cluster import run_supervised_client
from rigorous.runtime.workers import open_executor
from tests.runtime.support import is_alive, read_recorded_pids, record_pid_and_block, wait_until


@pytest.fixture
def cluster(monkeypatch):
    import dask.config
    from distributed import LocalCluster

    monkeypatch.setattr("rigorous.runtime.cluster.SCHEDULER_TIMEOUT_SECONDS", 3)
    monkeypatch.setattr("rigorous.runtime.cluster.NO_WORKER_TIMEOUT_SECONDS", 0)
    # Otherwise closing waits a minute for a scheduler that a test has stopped.
    short_timeout = dask.config.set({"distributed.comm.timeouts.connect": "2s"})
    with (
        short_timeout,
        LocalCluster(
            host="127.0.0.1",
            protocol="tcp",
            processes=False,
            n_workers=1,
            threads_per_worker=1,
            dashboard_address="127.0.0.1:0",
        ) as running,
    ):
        yield running


def connect_executor(cluster, seconds=100):
    return open_executor(None, cluster.scheduler_address, Budget.from_limits(seconds))


def run_after_task_starts(directory, action):
    def wait_then_act():
        wait_until(lambda: read_recorded_pids(directory))
        action()

    thread = threading.Thread(target=wait_then_act)
    thread.start()
    return thread


def test_the_time_limit_stops_the_tasks(cluster, tmp_path):
    with connect_executor(cluster, 3) as executor, pytest.raises(OutOfBudget, match="time limit"):
        list(executor.map(record_pid_and_block, [tmp_path] * 2))
    wait_until(lambda: not any(map(is_alive, read_recorded_pids(tmp_path))))


def test_tasks_stop_when_the_client_goes(cluster, tmp_path):
    with connect_executor(cluster, 1000) as executor:
        future = executor.submit(lambda: record_pid_and_block(tmp_path))
        wait_until(lambda: read_recorded_pids(tmp_path))
        assert not future.done()
    wait_until(lambda: not any(map(is_alive, read_recorded_pids(tmp_path))))


def test_losing_all_workers_is_an_error(cluster):
    with connect_executor(cluster) as executor:
        cluster.scale(0)
        wait_until(lambda: not cluster.scheduler.workers)
        with pytest.raises(InputError, match="has no workers"):
            list(executor.map(time.sleep, [0, 0]))


def test_an_adaptive_cluster_starts_with_no_workers(cluster):
    cluster.scale(0)
    wait_until(lambda: not cluster.scheduler.workers)
    cluster.adapt(minimum=0, maximum=1, interval="1s")
    with open_executor(None, cluster, Budget.from_limits(100)) as executor:
        assert list(executor.map(abs, [-1, -2, -3])) == [1, 2, 3]


def test_a_scheduler_that_dies(cluster, tmp_path):
    with connect_executor(cluster) as executor:
        killer = run_after_task_starts(tmp_path, lambda: cluster.sync(cluster.scheduler.close))
        with pytest.raises(InputError, match="stopped answering"):
            list(executor.map(record_pid_and_block, [tmp_path] * 2))
        killer.join()
    wait_until(lambda: not any(map(is_alive, read_recorded_pids(tmp_path))))


def test_workers_with_another_version(cluster, monkeypatch):
    with connect_executor(cluster) as executor:
        monkeypatch.setattr("rigorous.__version__", "0.1")
        with pytest.raises(InputError, match=r"has rigorous 0\.1; install"):
            list(executor.map(abs, [1, 2]))
    with pytest.raises(InputError, match=r"has rigorous 0\.1; install"):
        connect_executor(cluster)


def test_the_client_of_a_cluster_inside_this_process_stays_here():
    assert run_supervised_client(os.getpid, "inproc://cluster", Budget.from_limits()) == os.getpid()


def test_workers_without_the_package(cluster, monkeypatch):
    monkeypatch.setitem(sys.modules, "rigorous", None)
    with pytest.raises(InputError, match="cannot import rigorous"):
        connect_executor(cluster)
