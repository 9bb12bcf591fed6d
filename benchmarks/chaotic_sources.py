"""Simulated chaotic systems, with their periodic orbits and an upper bound on their entropy.

The orbits are computed from the equations by Newton's method, independently of the prover. An orbit
is converted to a problem's coordinates by reading it with that problem's [data] keys.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import root
from scipy.signal import find_peaks

import rigorous


def compute_kneading_entropy(is_right_of_critical) -> float:
    """Return the entropy of a unimodal map from the itinerary of its critical value."""
    signs = np.cumprod(np.where(is_right_of_critical, -1, 1))
    times = np.linspace(0.5, 0.95, 450_001)
    series = np.polynomial.polynomial.polyval(times, [1, *signs])
    return -math.log(times[np.argmax(series <= 0)] - 1e-6) if (series <= 0).any() else 0.0


@dataclass(frozen=True)
class Map:
    step: Callable
    start: tuple
    entropy: float
    """An upper bound on the topological entropy."""

    def compute_trajectory(self, state, count):
        states = [np.array(state, dtype=float)]
        for _ in range(count - 1):
            states.append(np.array(self.step(*states[-1].tolist())))
        return np.array(states)

    def sample_series(self, random, count, _rate=None):
        start = np.array(self.start) + random.uniform(0, 0.01, len(self.start))
        return self.compute_trajectory(start, count + 200)[200:]

    def sample_periodic_orbits(self, _rate=None):
        """Return 50 periods of each orbit of period 1 or 2."""
        return [np.tile(orbit, (50, 1)) for orbit in _find_map_orbits(self)]


@cache
def _find_map_orbits(system):
    orbits = {}
    for period, start in product((1, 2), system.compute_trajectory(system.start, 400)[100:]):

        def compute_residual(state, period=period):
            return system.compute_trajectory(state, period + 1)[-1] - state

        solution = root(compute_residual, start).x
        if np.abs(compute_residual(solution)).max() < 1e-9:
            orbits[tuple(solution.round(6))] = system.compute_trajectory(solution, period)
    return list(orbits.values())


def make_unimodal_map(step, critical):
    images = Map(step, (critical,), 0).compute_trajectory((critical,), 200)[1:, 0]
    return Map(step, (critical - 0.1,), compute_kneading_entropy(images > critical))


@dataclass(frozen=True)
class Flow:
    vector_field: Callable
    start: tuple
    oscillation_period: float
    """The typical duration of one oscillation."""
    entropy: Callable[[int], float]
    """An upper bound on the entropy of the return map, as a function of the observed column."""

    def compute_trajectory(self, state, times):
        return odeint(lambda u, _: self.vector_field(*u), state, times, rtol=1e-10, atol=1e-10)

    def sample_series(self, random, count, rate):
        """Return `count` samples, at `rate` samples per oscillation."""
        start = np.array(self.start) + random.uniform(0, 0.01, len(self.start))
        attractor_point = self.compute_trajectory(
            start, np.arange(200) * self.oscillation_period / 4
        )[-1]
        return self.compute_trajectory(
            attractor_point, np.arange(count) * self.oscillation_period / rate
        )

    def sample_periodic_orbits(self, rate):
        """Return 24 periods of each short periodic orbit, at `rate` samples per oscillation."""
        orbits = []
        for state, period in _find_flow_orbits(self):
            times = np.arange(0, 24 * period, self.oscillation_period / rate) % period
            order = np.argsort(times)
            orbits.append(self.compute_trajectory(state, times[order])[np.argsort(order)])
        return orbits


@cache
def _find_flow_orbits(system, max_oscillations=4, rate=50):
    """Refine the close returns of a long orbit, for lags up to `max_oscillations`."""
    states = system.sample_series(np.random.default_rng(0), 1500 * rate, rate)
    found = {}
    for lag in range(rate // 2, max_oscillations * rate + rate // 2):
        return_distances = np.linalg.norm(states[lag:] - states[:-lag], axis=1)
        if return_distances.min() > 0.12 * states.std(axis=0).max():
            continue
        guess = states[return_distances.argmin()]
        direction = np.array(system.vector_field(*guess))

        def compute_residual(unknowns, guess=guess, direction=direction):
            state, period = unknowns[:-1], unknowns[-1]
            end = system.compute_trajectory(state, np.linspace(0, period, 20))[-1]
            return [*(end - state), direction @ (state - guess)]

        start = [*guess, lag * system.oscillation_period / rate]
        solution = root(compute_residual, start, options={"maxfev": 40, "eps": 1e-11}).x
        state, period = solution[:-1], solution[-1]
        moving = (
            np.linalg.norm(system.vector_field(*state)) > 1e-3
            and period > system.oscillation_period / 4
        )
        if moving and np.abs(compute_residual(solution)).max() < 1e-5:
            found.setdefault(round(period, 3), (state, period))
    orbits = list(found.values())
    if system is LORENZ:
        orbits += [(state * [-1, -1, 1], period) for state, period in orbits]
    return orbits


@cache
def _estimate_rossler_entropy():
    """Use the unimodal map of maxima of x, whose largest maximum is the critical value."""
    x = ROSSLER.sample_series(np.random.default_rng(0), 400_000, 200)[:, 0]
    maxima = x[find_peaks(x)[0]]
    peak_index = 1 + maxima[1:-40].argmax()
    return compute_kneading_entropy(maxima[peak_index : peak_index + 40] > maxima[peak_index - 1])


def _step_ikeda(x, y):
    angle = 0.4 - 6 / (1 + x * x + y * y)
    cosine, sine = math.cos(angle), math.sin(angle)
    return 1 + 0.9 * (x * cosine - y * sine), 0.9 * (x * sine + y * cosine)


# Lobe pairs RR, LL and LR give one maximum of x or y each, and RL none.
_LORENZ_XY_MAXIMA_ENTROPY = math.log((3 + math.sqrt(5)) / 2)
LORENZ = Flow(
    lambda x, y, z: (10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z),
    (1, 1, 20),
    0.75,
    lambda column: math.log(2) if column == 2 else _LORENZ_XY_MAXIMA_ENTROPY,
)
ROSSLER = Flow(
    lambda x, y, z: (-y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)),
    (1, 1, 0),
    5.86,
    lambda _: _estimate_rossler_entropy(),
)
SYSTEMS = {
    "logistic 3.7": make_unimodal_map(lambda x: (3.7 * x * (1 - x),), 0.5),
    "logistic 3.9": make_unimodal_map(lambda x: (3.9 * x * (1 - x),), 0.5),
    "tent 1.8": make_unimodal_map(lambda x: (1.8 * min(x, 1 - x),), 0.5),
    "Ricker 3": make_unimodal_map(lambda x: (x * math.exp(3 * (1 - max(x, 0))),), 1 / 3),
    "1.9x mod 1": Map(lambda x: (1.9 * x % 1,), (0.3,), math.log(1.9)),
    # The entropy of Hénon's map is thought to be 0.4651, and that of Ikeda's about 0.60.
    "Hénon": Map(lambda x, y: (1 + y - 1.4 * x * x, 0.3 * x), (0, 0), 0.4652),
    "Ikeda": Map(_step_ikeda, (0, 0), 0.61),
    "Rössler": ROSSLER,
    "Lorenz": LORENZ,
}


def is_claim_true(claim: dict, system: Map | Flow, column, rate, keys: dict) -> bool:
    """Return whether `claim` holds for `system`, observed in `column` at `rate` with `keys`."""
    if claim["kind"] == "entropy":
        upper_bound = system.entropy(column) if isinstance(system, Flow) else system.entropy
        return Fraction(claim["lower_bound"]) <= upper_bound
    boxes = np.vectorize(lambda end: float(Fraction(end)))(claim["boxes"])
    for observations in system.sample_periodic_orbits(rate):
        try:
            problem = rigorous.Problem(data=keys | {"series": observations[:, column]})
        except rigorous.InputError:
            continue  # This orbit does not meet the section.
        points = problem.system.samples.points.to_floats()[2:-2]
        if any(_visits_boxes(points[start:], boxes) for start in range(len(boxes))):
            return True
    return False


def _visits_boxes(points, boxes) -> bool:
    """Return whether most cycles of `points` visit `boxes`; sampling perturbs each return."""
    cycles = points[: len(points) // len(boxes) * len(boxes)].reshape(-1, *boxes.shape[:2])
    inside = (boxes[:, :, 0] <= cycles) & (cycles <= boxes[:, :, 1])
    return len(cycles) > 0 and inside.all(axis=(1, 2)).mean() > 0.75
