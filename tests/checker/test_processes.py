"""Several cores beside threads, signals, progress, and the exit status when the checker fails."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import count
from pathlib import Path

import psutil
import pytest

from rigorous.checker import main, verify_bytes
from rigorous.checker.kernel import command, limits, verify
from rigorous.checker.kernel.limits import charge_steps, map_tasks
from rigorous.checker.processes import launcher, pool
from tests.checker import build as b
from tests.checker import examples
from tests.checker.expect import apply_edits, use_budget

ROOT = Path(__file__).parents[2]
linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs fork, /proc or /dev/full")


@contextmanager
def start_background_thread():
    stop = threading.Event()
    thread = threading.Thread(target=stop.wait)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def build_slow_certificate():
    """Some seconds of work that is worth sharing."""
    level = b.make_direct_enclosure(1, [[20, -1, 0, 0, 1], [20, 0, 0, 0, 1]])
    changes = {"system.map.0": "0", "system.domain": b.make_box((-70_000, 70_000))}
    changes |= {"geometry": b.make_lattice(1), "levels": [level]}
    return b.encode_json(apply_edits(examples.make_morse(), changes))


def test_it_never_forks_beside_a_thread(monkeypatch):
    monkeypatch.delattr(os, "fork", raising=False)
    monkeypatch.setattr(pool, "platform_supports_fork", lambda: True)
    with start_background_thread(), use_budget(0, workers=2):
        assert map_tasks(lambda _: os.getpid(), range(9), 10**9) == [os.getpid()] * 9


def test_threads_are_assumed_if_the_system_does_not_list_them(monkeypatch):
    def raise_not_found(_):
        raise FileNotFoundError

    monkeypatch.setattr(os, "listdir", raise_not_found)
    assert pool.has_threads()


@linux
def test_a_caller_with_threads_gets_the_same_verdict_from_a_fresh_interpreter(monkeypatch):
    monkeypatch.setattr(launcher, "MIN_BYTES_TO_LAUNCH", 0)
    for certificate in (
        examples.make_horseshoe(),
        apply_edits(examples.make_saddle(), {"pair.exit": []}),
    ):
        expected, reports = verify_bytes(b.encode_json(certificate), 1), []
        with start_background_thread(), monkeypatch.context() as patch:
            patch.delattr(verify, "parse_json")
            assert (
                verify_bytes(b.encode_json(certificate), 2, lambda *a, n=reports: n.append(a))
                == expected
            )
        assert reports


@pytest.mark.parametrize("interpreter", ["/bin/false", "/bin/echo", "/no/such/file", ""])
def test_if_no_interpreter_answers_the_caller_checks_alone(interpreter, monkeypatch):
    monkeypatch.setattr(launcher, "MIN_BYTES_TO_LAUNCH", 0)
    monkeypatch.setattr(sys, "executable", interpreter)
    with start_background_thread():
        assert verify_bytes(b.encode_json(examples.make_repeller()), 2)


@pytest.mark.parametrize(
    "override",
    [
        {},
        {"workers": 1},
        {"size": launcher.MIN_BYTES_TO_LAUNCH - 1},
        {"forks": False},
        {"threads": False},
        {"executable": ""},
        {"frozen": True},
    ],
    ids=str,
)
def test_an_interpreter_is_started_only_if_it_can_help(override, monkeypatch):
    def raise_os_error(command, **_):
        started.append(command)
        raise OSError

    started = []
    monkeypatch.setattr(subprocess, "Popen", raise_os_error)
    monkeypatch.setattr(launcher, "platform_supports_fork", lambda: override.get("forks", True))
    monkeypatch.setattr(launcher, "has_threads", lambda: override.get("threads", True))
    for name in override.keys() & {"executable", "frozen"}:
        monkeypatch.setattr(sys, name, override[name], raising=False)
    data = bytes(override.get("size", launcher.MIN_BYTES_TO_LAUNCH))
    assert launcher.launch_interpreter(data, override.get("workers", 2), None) is None
    assert bool(started) == (not override)


def test_a_platform_needs_fork(monkeypatch):
    monkeypatch.delattr(os, "fork", raising=False)
    assert not pool.platform_supports_fork()


@pytest.mark.parametrize("threads", [1, 2])
def test_native_threads_are_counted(threads, monkeypatch):
    monkeypatch.setattr(os, "listdir", lambda _: ["task"] * threads)
    assert pool.has_threads() == (threads == 2)


@linux
def test_a_worker_polls_its_parent_and_exits_without_it(monkeypatch):
    handlers, timers, exits = {}, [], []
    with monkeypatch.context() as patch:
        patch.setattr(signal, "signal", handlers.__setitem__)
        patch.setattr(signal, "setitimer", lambda _, *seconds: timers.append(seconds))
        patch.setattr(os, "_exit", exits.append)
        for parent in os.getppid(), os.getpid():
            pool.exit_with_parent(parent)
            handlers[signal.SIGALRM]()
    assert exits == [1]
    assert timers == [(0.05, 0.05)] * 2


def test_without_a_fork_the_tasks_are_done_in_this_process(monkeypatch):
    def raise_os_error():
        raise BlockingIOError

    monkeypatch.setattr(pool, "has_threads", lambda: False)
    monkeypatch.setattr(os, "fork", raise_os_error, raising=False)
    with use_budget(0, workers=2):
        assert map_tasks(abs, range(9), 10**9) == list(range(9))


@linux
@pytest.mark.usefixtures("forking")
def test_a_hook_that_raises_stops_the_check_and_its_workers():
    def raise_timeout(*_):
        raise TimeoutError

    before = psutil.Process().children()
    with use_budget(10**9, workers=2) as shared, pytest.raises(TimeoutError):
        shared.progress = raise_timeout
        map_tasks(lambda t: charge_steps(1) or time.sleep(60 * t), range(2), 10**9)
    assert psutil.Process().children() == before


def filter_running(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            found += [process] * (process.status() != psutil.STATUS_ZOMBIE)
    return found


WITH_A_THREAD = """
import sys, threading
from rigorous.checker import main
from rigorous.checker.processes import launcher
launcher.MIN_BYTES_TO_LAUNCH = 0
threading.Thread(target=threading.Event().wait, daemon=True).start()
sys.exit(main())
"""


@linux
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
@pytest.mark.parametrize(
    ("start", "child_count"),
    [(["-m", "rigorous.checker"], 2), (["-c", WITH_A_THREAD], 3)],
    ids="ab",
)
def test_no_worker_outlives_the_checker(start, child_count, number, tmp_path):
    (path := tmp_path / "long.json").write_bytes(build_slow_certificate())
    with psutil.Popen(
        [sys.executable, *start, "--workers", "2", path],
        cwd=ROOT,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as checker:
        while len(workers := checker.children(recursive=True)) < child_count:
            assert checker.poll() is None
            time.sleep(0.02)
        if number == signal.SIGINT:  # A terminal sends it to them all.
            os.killpg(checker.pid, number)
        else:
            # A worker that is stopped cannot end by finishing its work, nor see its parent go.
            for worker in workers if (number, child_count) == (signal.SIGTERM, 2) else []:
                worker.suspend()
            checker.send_signal(number)
        assert checker.wait(60) == (130 if number == signal.SIGINT else -number)
        deadline = time.monotonic() + 30
        while filter_running(workers) and time.monotonic() < deadline:
            time.sleep(0.02)
        left = filter_running(workers)
        for worker in left:
            worker.kill()
        assert not left and b"Traceback" not in checker.stderr.read()


def test_the_hook_receives_step_counts_and_completed_proofs(monkeypatch):
    monkeypatch.setattr(limits, "STEPS_BETWEEN_REPORTS", 10)
    reports = []
    assert verify_bytes(b.encode_json(examples.make_family()), 1, lambda *a: reports.append(a))
    assert (reports[0][0], reports[-1][0]) == (None, 0.5) and "million steps" in reports[0][1]


@pytest.fixture
def valid_file(tmp_path):
    (path := tmp_path / "valid_file.json").write_bytes(b.encode_json(examples.make_family()))
    return str(path)


def test_a_long_check_prints_lines_unless_it_is_given_a_hook(valid_file, monkeypatch, capsys):
    monkeypatch.setattr(limits, "STEPS_BETWEEN_REPORTS", 10)
    monkeypatch.setattr(command.time, "monotonic", count().__next__)
    assert main([valid_file]) == 0
    assert f"{valid_file}: checking: 0.0 million steps, 50% done\n" in capsys.readouterr().err
    assert main([valid_file], lambda *_: None) == 0 and not capsys.readouterr().err


def test_a_line_of_progress_comes_every_five_seconds(monkeypatch, capsys):
    monkeypatch.setattr(command.time, "monotonic", lambda: second)
    second = 0
    show = command._make_progress_printer("file")
    for second in range(1, 13):
        show(None, f"second {second}")
    assert capsys.readouterr().err == "file: second 5\nfile: second 10\n"


def test_the_hook_is_not_called_at_every_step(monkeypatch):
    monkeypatch.setattr(limits, "STEPS_BETWEEN_REPORTS", 10)
    reported_steps = []
    with use_budget(99) as counted:
        counted.progress = lambda *_: reported_steps.append(counted.used_steps)
        for _ in range(30):
            charge_steps(1)
    assert reported_steps == [1, 12, 23]


def test_passing_work_is_reported_about_once_in_a_million_steps():
    reported_steps = []
    with use_budget(10**8) as counted:
        counted.discount = Fraction(verify.STEPS_PER_BYTE, verify.STEPS_PER_FILE_BYTE)
        counted.progress = lambda *_: reported_steps.append(counted.used_steps)
        for _ in range(1000):
            limits.charge_transient_steps(10_000)
    assert 10 <= len(reported_steps) <= 20


def test_the_tasks_that_a_pool_leaves_are_done_here(monkeypatch):
    monkeypatch.setitem(limits.ACCELERATORS, "pool", lambda *_: ["by the pool"])
    assert map_tasks(abs, [-1, -2], 0) == ["by the pool", 2]
    monkeypatch.delitem(limits.ACCELERATORS, "pool")
    assert map_tasks(abs, [-1, -2], 0) == [1, 2]


def test_the_verdict_of_a_launcher_stands_and_none_is_needed(monkeypatch):
    text, theirs = b.encode_json(examples.make_attractor()), verify.Verdict(False, "theirs")
    monkeypatch.setitem(limits.ACCELERATORS, "launcher", lambda *_: theirs)
    assert verify_bytes(text, 1) is theirs
    monkeypatch.delitem(limits.ACCELERATORS, "launcher")
    assert verify_bytes(text, 1).valid


def test_the_number_of_workers_is_passed_on(valid_file, monkeypatch):
    asked = []
    monkeypatch.setattr(
        command, "verify_file", lambda _, n, __: asked.append(n) or verify_bytes(b"")
    )
    assert [main([valid_file, "--workers", n]) for n in ("1", "3", "0", "x")] == [2] * 4
    assert asked == [1, 3]


def test_an_internal_error_is_one_line_and_no_verdict(valid_file, monkeypatch, capsys):
    monkeypatch.setattr(verify, "check_outline", lambda _: 1 // 0)
    assert main([valid_file]) == 2
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1 and "internal error" in err


@linux
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_full_disk_is_one_line_and_no_verdict(valid_file, flags):
    with open("/dev/full", "w") as full:
        arguments = [sys.executable, "-m", "rigorous.checker", valid_file, *flags]
        done = subprocess.run(arguments, cwd=ROOT, stdout=full, stderr=subprocess.PIPE, timeout=60)
    assert done.returncode == 2
    assert done.stderr.count(b"\n") == 1 and b"No space left" in done.stderr


@linux
def test_a_result_that_cannot_be_written_is_no_success(valid_file, monkeypatch, capsys):
    with open("/dev/full", "w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        assert main([valid_file]) == 2
    assert "cannot write the result" in capsys.readouterr().err
