"""Run short searches on the accepted maps, to select a problem that can be proved."""

import copy
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rigorous.conley.enclosure.consistency import find_minimal_noise
from rigorous.core.errors import NotProved
from rigorous.core.exact import round_up
from rigorous.goals.entropy.series_search import prove_series_entropy
from rigorous.numerics.systems.samples import DataSystem
from rigorous.problem.goal import read_goal
from rigorous.problem.method import read_method
from rigorous.problem.problem import Problem
from rigorous.prover import search_certificate
from rigorous.runtime.budget import Budget
from rigorous.runtime.executor import SERIAL
from rigorous.runtime.progress import logger, use_listener
from rigorous.search.strategies.series import SeriesStrategy

_SEARCH_TIMEOUT = 120
"""In seconds; far above the usual time, so that the choice does not depend on the machine."""
_MAX_COST_WITH_RESULT = 12
"""Beyond this cost, no search is started to improve an existing result."""
_MAX_TOTAL_COST = 24
"""Beyond this cost, no search is started."""
Bounds = list[tuple[Fraction, Fraction]]

_MAX_SLOPE_COUNT = 1_000
_MULTIPLES = (1, 2, 4)


def make_orbit_goal(period: int) -> dict[str, Any]:
    """Return the [goal] table for a periodic orbit of this `period`."""
    return {"kind": "periodic-orbit", "period": period}


@dataclass(frozen=True)
class Trial:
    name: str
    goal: dict[str, Any]
    proved: bool


class TrialRunner:
    """Runs searches and accumulates their cost: n² for each search in n dimensions."""

    def __init__(self) -> None:
        self._cost = 0

    def has_budget(self, has_result: bool) -> bool:
        """Return whether another search may start. The limit is lower if `has_result`."""
        return self._cost < (_MAX_COST_WITH_RESULT if has_result else _MAX_TOTAL_COST)

    def _run_trial(self, problem: Problem, goal: dict[str, Any]) -> bool:
        self._cost += problem.system.dimension**2
        return _is_reached(problem, goal)

    def try_goals(self, problem: Problem) -> list[Trial]:
        """Try periods 1 and 2 and entropy on a line, and further periods until one is proved."""
        goals = {"a fixed point": make_orbit_goal(1), "period 2": make_orbit_goal(2)}
        if problem.system.dimension == 1:
            goals["entropy"] = {"kind": "entropy"}
        min_trial_count = len(goals) if problem.system.dimension == 1 else 1
        goals |= {"period 3": make_orbit_goal(3), "period 4": make_orbit_goal(4)}
        trials: list[Trial] = []
        for name, goal in goals.items():
            done = len(trials) >= min_trial_count and any(trial.proved for trial in trials)
            if trials and (done or not self.has_budget(has_result=False)):
                break
            trials.append(Trial(name, goal, self._run_trial(problem, goal)))
        return trials

    def try_bounds(self, problem: Problem, goal: dict[str, Any], bounds: Bounds) -> Bounds:
        """Return the pairs (c, η) of `bounds` with which `problem` reaches `goal`."""
        successful: Bounds = []
        for lipschitz, noise in bounds:
            assumed = copy.copy(problem)
            if isinstance(problem.system, DataSystem):
                assumed.system = replace(problem.system, lipschitz=lipschitz, noise=noise)
            if self._run_trial(assumed, goal):
                successful.append((lipschitz, noise))
            if not self.has_budget(has_result=bool(successful)):
                break
        return successful


def _is_reached(problem: Problem, goal: dict[str, Any]) -> bool:
    attempt = copy.copy(problem)
    attempt.goal = read_goal(goal, problem.system)
    method = {"time_limit": _SEARCH_TIMEOUT}
    attempt.method = read_method(method, problem.system, attempt.goal, Path())
    try:
        with _suppress_progress():
            if goal["kind"] == "entropy" and isinstance(problem.system, DataSystem):
                budget = Budget.from_limits(_SEARCH_TIMEOUT)
                strategy = SeriesStrategy(problem.system, attempt.method, budget)
                prove_series_entropy(strategy, None, SERIAL, stop_at_first_bound=True)
            else:
                search_certificate(attempt, SERIAL)
    except NotProved:
        return False
    return True


@contextmanager
def _suppress_progress() -> Iterator[None]:
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with use_listener(lambda event: None):
            yield
    finally:
        logger.setLevel(level)


def compute_consistent_bounds(system: DataSystem) -> Bounds:
    """Return pairs (c, η) that are consistent with all the samples of `system`.

    Each c is a multiple of a high quantile of the slopes, and is listed only if it lowers η.
    """
    steep = max(1.0, _estimate_slope_quantile(system))
    bounds: Bounds = []
    for multiple in _MULTIPLES:
        lipschitz = round_up(multiple * steep)
        noise = round_up(find_minimal_noise(system.samples, system.periods, lipschitz))
        if not bounds or noise < 0.8 * bounds[-1][1]:
            bounds.append((lipschitz, noise))
    return bounds


def _estimate_slope_quantile(system: DataSystem) -> float:
    """Return the 0.9 quantile of the slopes of local affine fits to the samples of `system`."""
    x, y = system.samples.to_floats()
    count = min(len(x), max(8 * system.dimension, min(len(x) // 30, 200)))
    near = KDTree(x).query(x[:: -(-len(x) // _MAX_SLOPE_COUNT)], count)[1]
    inputs = x[near] - x[near].mean(axis=1, keepdims=True)
    outputs = y[near] - y[near].mean(axis=1, keepdims=True)
    slopes = np.linalg.pinv(inputs, rcond=0.05) @ outputs
    return float(np.quantile(np.linalg.norm(slopes, ord=2, axis=(1, 2)), 0.9))
