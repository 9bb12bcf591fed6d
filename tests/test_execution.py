import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import rigorous
from rigorous.prover import search_certificate
from rigorous.runtime.executor import Executor, Pool
from rigorous.runtime.workers import open_executor
from tests.flows import BISTABLE, HOPF, LORENZ, ROSSLER, SADDLE, long, make_hopf_field
from tests.systems import ROOT, make_henon

PROBLEMS = [
    {"system": make_henon(), "goal": {"kind": "periodic-orbits", "max_period": 7}},
    {"system": make_henon([0.6, 1.4]), "goal": {"kind": "periodic-orbit", "near": [0.7, 0.2]}},
]


@pytest.fixture(scope="module")
def expected():
    return [bytes(rigorous.prove(problem, workers=1)) for problem in PROBLEMS]


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    with LocalCluster(
        host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None
    ) as running:
        yield running


class WorkerKillingExecutor(Executor):
    """An executor whose first task kills the worker that runs it."""

    def __init__(self, executor, marker):
        self.executor, self.marker, self.parent = executor, marker, os.getpid()

    worker_count = 2

    def map(self, function, tasks):
        marker, parent = str(self.marker), self.parent

        def run(task):
            if os.getpid() != parent and not os.path.exists(marker):
                Path(marker).touch()
                os._exit(1)
            return function(task)

        return self.executor.map(run, tasks)


class LazyPool(Pool):
    """A pool that runs a call only when its result is asked for, and counts those that wait."""

    def __init__(self, workers):
        self.worker_count, self.waiting = workers, 0

    def submit(self, call):
        self.waiting += 1
        return call

    def get_result(self, handle):
        self.waiting -= 1
        return handle()


def test_a_map_just_ahead_leaves_one_worker_free_and_the_others_busy():
    pool = LazyPool(3)
    seen = [(result, pool.waiting) for result in pool.map_unbuffered(abs, range(-5, 0))]
    assert seen == [(5, 2), (4, 2), (3, 2), (2, 1), (1, 0)]


def test_orbits_that_are_proved_in_batches_give_the_same_certificate():
    goal = {"kind": "periodic-orbits", "max_period": 8, "unique": True}
    tent = {"variables": ["x"], "map": ["3*min(x, 1 - x)"], "domain": [[-0.1, 1.1]]}
    problem = rigorous.Problem(system=tent, goal=goal)
    serial_certificate = search_certificate(problem, Executor())
    assert serial_certificate.count(b'"period": 8') == 30
    assert search_certificate(problem, LazyPool(2)) == serial_certificate


def test_one_unique_orbit_is_proved_without_the_slow_parts_of_scipy():
    script = """
import sys, rigorous
from rigorous.prover import search_certificate
from rigorous.runtime.executor import SERIAL
problem = rigorous.Problem.from_file("proofs/henon-fixed-point-digits.toml")
assert search_certificate(problem, SERIAL) == bytes(rigorous.prove(problem))
assert not {"scipy.sparse", "scipy.spatial"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


def test_local_processes_give_the_same_certificates(expected):
    assert [bytes(rigorous.prove(problem, workers=2)) for problem in PROBLEMS] == expected


def test_a_dask_client_or_cluster_object_is_a_scheduler(expected, cluster):
    from distributed import Client

    with Client(cluster, set_as_default=False) as client:
        for scheduler in (client, cluster):
            assert bytes(rigorous.prove(PROBLEMS[0], scheduler=scheduler)) == expected[0]
    with pytest.raises(rigorous.InputError, match="Client given as scheduler is closed"):
        rigorous.prove(PROBLEMS[0], scheduler=client)
    with pytest.raises(rigorous.InputError, match="or a Dask cluster, not int"):
        rigorous.prove(PROBLEMS[0], scheduler=8786)


def test_a_dask_cluster_gives_the_same_certificates(expected, cluster):
    address = cluster.scheduler_address
    assert [bytes(rigorous.prove(problem, scheduler=address)) for problem in PROBLEMS] == expected


@pytest.mark.parametrize(
    ("system", "goal"),
    [
        pytest.param(
            BISTABLE, {"kind": "periodic-orbits", "max_period": 1}, id="orbits", marks=long
        ),
        pytest.param(SADDLE, {"kind": "conley-index", "region": [[-0.5, 0.5]] * 2}, id="region"),
        pytest.param(LORENZ, {"kind": "periodic-orbits", "max_period": 5}, id="lorenz", marks=long),
        pytest.param(ROSSLER, {"kind": "entropy", "at_least": 0.2}, id="entropy", marks=long),
        pytest.param(HOPF, {"kind": "morse-graph"}, id="morse-graph", marks=long),
        pytest.param(
            HOPF | {"flow": make_hopf_field(growth="m"), "parameters": {"m": [0.98, 1.02]}},
            {"kind": "periodic-orbit", "near": [1]},
            id="range",
            marks=long,
        ),
    ],
)
def test_a_flow_has_one_certificate_wherever_it_is_integrated(system, goal, cluster):
    problem = {"system": system, "goal": goal}
    serial_certificate = bytes(rigorous.prove(problem, workers=1))
    assert bytes(rigorous.prove(problem, workers=2)) == serial_certificate
    assert bytes(rigorous.prove(problem, scheduler=cluster.scheduler_address)) == serial_certificate


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=long)])
def test_a_time_limit_stops_the_integration_of_a_flow(workers):
    """The bound is above the true entropy, so the search would go on for minutes."""
    goal = {"kind": "entropy", "at_least": 1}
    problem = {"system": LORENZ, "goal": goal, "method": {"time_limit": 1}}
    started = time.monotonic()
    with pytest.raises(rigorous.NotProved, match="the time limit of 1 s was reached"):
        rigorous.prove(problem, workers=workers)
    assert time.monotonic() - started < 20


@long
def test_a_time_limit_keeps_the_orbits_of_a_flow_that_were_proved():
    goal = {"kind": "periodic-orbits", "max_period": 16}
    problem = {"system": LORENZ, "goal": goal, "method": {"time_limit": 20}}
    proof = rigorous.prove(problem, workers=1)
    assert "the time limit of 20 s was reached" in proof.incomplete
    assert proof.claims[0]["period"] == 2
    assert rigorous.verify(bytes(proof)).claims == proof.claims


@pytest.mark.parametrize("kind", ["local", "dask"])
def test_a_dead_worker_changes_nothing(kind, expected, request, tmp_path):
    address = request.getfixturevalue("cluster").scheduler_address if kind == "dask" else None
    with open_executor(2, address) as executor:
        text = search_certificate(
            rigorous.Problem(**PROBLEMS[0]), WorkerKillingExecutor(executor, tmp_path / "died")
        )
    assert (tmp_path / "died").exists()
    assert text == expected[0]


@pytest.mark.usefixtures("unsupervised")
def test_blocks_of_cells_and_pieces_can_be_shared_out(monkeypatch):
    monkeypatch.setattr("rigorous.conley.enclosure.direct._BLOCKS_PER_TASK", 16)
    monkeypatch.setattr("rigorous.conley.index.conley_index._BATCH_SIZE", 20_000)
    problem = {"system": make_henon(), "goal": {"kind": "entropy"}, "method": {"max_cells": 4000}}
    shared = bytes(rigorous.prove(problem, workers=2))
    assert shared == bytes(rigorous.prove(problem, workers=1))


def test_threads_do_not_disturb_each_other(expected):
    results = []
    threads = [
        threading.Thread(target=lambda: results.append(rigorous.prove(PROBLEMS[1], workers=1)))
        for _ in range(2)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert list(map(bytes, results)) == [expected[1]] * 2


def test_a_malformed_scheduler_address_is_bad_input():
    with pytest.raises(rigorous.InputError, match="Dask scheduler"):
        rigorous.prove(PROBLEMS[0], scheduler="nonsense://127.0.0.1")
