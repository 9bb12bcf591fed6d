import logging
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from rigorous.runtime.budget import Budget, OutOfBudget
from rigorous.runtime.child import ProcessDiedError
from rigorous.runtime.local_pool import LocalPool
from rigorous.runtime.progress import ActivityEvent, logger, report_progress, use_listener
from rigorous.runtime.supervisor import run_supervised
from tests.runtime.support import (
    block_in_c_call,
    hold_memory,
    is_alive,
    read_recorded_pids,
    record_pid_and_block,
    wait_until,
)
from tests.systems import ROOT


def run_in_thread(function, *arguments):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


@pytest.fixture(params=["main thread", "another thread"])
def run(request):
    return (
        run_supervised if request.param == "main thread" else partial(run_in_thread, run_supervised)
    )


def test_the_time_limit_stops_a_call_that_never_checks_the_deadline(run):
    with pytest.raises(OutOfBudget, match=r"time limit of 0\.1 s"):
        run(block_in_c_call, Budget.from_limits(0.1))


def test_the_memory_limit_holds_without_an_estimate(run):
    with pytest.raises(OutOfBudget, match=r"memory limit of 0\.05 GB"):
        run(partial(hold_memory, 100), Budget.from_limits(100, 0.05))


def test_workers_share_the_memory_limit():
    def each_within_the_limit():
        with LocalPool(2) as pool:
            return list(pool.map(hold_memory, [70, 70]))

    with pytest.raises(OutOfBudget, match="fewer workers"):
        run_supervised(each_within_the_limit, Budget.from_limits(100, 0.1))


def test_the_memory_of_the_caller_is_not_counted():
    held = b"x" * 100_000_000
    assert run_supervised(lambda: len(held) + sum(range(10**7)), Budget.from_limits(100, 0.05)) > 0


def test_an_error_arrives_with_its_traceback(run):
    with pytest.raises(ZeroDivisionError) as caught:
        run(lambda: 1 / 0, Budget.from_limits())
    assert "<lambda>" in caught.value.__notes__[0]


def test_a_crash_is_not_taken_for_a_limit():
    with pytest.raises(ProcessDiedError, match="status 7"):
        run_supervised(lambda: os._exit(7), Budget.from_limits())
    with pytest.raises(OutOfBudget, match="lack of memory"):
        run_supervised(lambda: os.kill(os.getpid(), signal.SIGKILL), Budget.from_limits())


def test_a_task_that_kills_every_worker_ends_the_search():
    with LocalPool(2) as pool, pytest.raises(OutOfBudget, match="keep dying"):
        list(pool.map(os._exit, [1, 1]))


def test_messages_and_events_reach_the_caller(run, caplog):
    def log_messages():
        logger.info("%d cells", 5)
        logger.debug("too fine")

    with caplog.at_level(logging.INFO, "rigorous"):
        run(log_messages, Budget.from_limits())
    assert caplog.messages == ["5 cells"]
    events = []
    with use_listener(events.append):
        run_supervised(partial(report_progress, "covering", 1, 4), Budget.from_limits())
    assert ActivityEvent("covering", 0.25) in events


def test_a_new_interpreter_is_reused_unless_it_has_died(tmp_path, monkeypatch):
    def check_reuse():
        first_pid = run_supervised(os.getpid, Budget.from_limits())
        monkeypatch.chdir(tmp_path)
        assert run_supervised(os.getcwd, Budget.from_limits()) == os.getcwd()
        assert run_supervised(os.getpid, Budget.from_limits()) == first_pid != os.getpid()
        os.kill(first_pid, signal.SIGKILL)
        wait_until(lambda: not is_alive(first_pid))
        return run_supervised(os.getpid, Budget.from_limits()), first_pid

    last_pid, first_pid = run_in_thread(check_reuse)
    assert last_pid != first_pid
    wait_until(lambda: not is_alive(last_pid))


def test_a_result_that_cannot_be_pickled_is_an_error():
    with pytest.raises(TypeError, match="cannot pickle"):
        run_supervised(threading.Lock, Budget.from_limits())


def test_closing_a_pool_kills_busy_workers_and_joins_its_threads():
    def count_leftovers():
        with LocalPool(2) as pool:
            next(pool.map(bytes, [10**7] * 8))
        return threading.active_count(), multiprocessing.active_children()

    assert run_supervised(count_leftovers, Budget.from_limits(100)) == (1, [])


NATIVE_THREAD_SCRIPT = """
import faulthandler, multiprocessing, os, threading
from rigorous.runtime.budget import Budget
from rigorous.runtime.local_pool import LocalPool
from rigorous.runtime.supervisor import run_supervised

faulthandler.dump_traceback_later(600)  # Starts a thread that `threading` does not list.
assert threading.active_count() == 1
multiprocessing.current_process().daemon = True  # As in a Dask worker.
os.register_at_fork(before=lambda: print("forked"))
offset = 10
print(run_supervised(lambda: offset + 1, Budget.from_limits()))
with LocalPool(2) as pool:
    print(list(pool.map(lambda x: x + offset, [1, 2])))
"""


def test_a_process_with_a_native_thread_has_workers_without_forking(tmp_path):
    (tmp_path / "script.py").write_text(NATIVE_THREAD_SCRIPT)
    result = subprocess.run(
        [sys.executable, "-W", "error", tmp_path / "script.py"],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout == "11\n[11, 12]\n"


UNGUARDED_SCRIPT = """
import sys, threading, time
from rigorous.runtime.budget import Budget
from rigorous.runtime.supervisor import run_supervised
from rigorous.runtime.local_pool import LocalPool
from tests.runtime.support import record_pid_and_block

print("started", flush=True)
def start_thread_if(*modes):
    if sys.argv[2] in modes:
        threading.Thread(target=time.sleep, args=(600,), daemon=True).start()

def run_on_workers():
    start_thread_if("threaded search")
    return list(LocalPool(2).map(record_pid_and_block, [sys.argv[1]] * 2))

start_thread_if("threaded caller", "threaded search")
run_supervised(run_on_workers, Budget.from_limits(200))
"""


@pytest.mark.parametrize("kind", ["single thread", "threaded caller", "threaded search"])
def test_no_process_outlives_a_killed_script(kind, tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    command = [sys.executable, tmp_path / "script.py", tmp_path, kind]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as script:
        try:
            wait_until(lambda: len(read_recorded_pids(tmp_path)) == 2)
        finally:
            script.kill()
        wait_until(lambda: not any(map(is_alive, read_recorded_pids(tmp_path))))
        assert script.stdout.read() == b"started\n"


def test_the_time_limit_stops_the_workers_too(tmp_path):
    def run_on_workers():
        return list(LocalPool(2).map(record_pid_and_block, [tmp_path] * 2))

    with pytest.raises(OutOfBudget, match="time limit"):
        run_supervised(run_on_workers, Budget.from_limits(0.5))
    assert read_recorded_pids(tmp_path)
    wait_until(lambda: not any(map(is_alive, read_recorded_pids(tmp_path))))
