"""Newton's method, with none of the project's code, finds each orbit in certificates/."""

import gzip
import json
from fractions import Fraction
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag

from tests.properties.oracle import make_float_map

FILES = sorted((Path(__file__).parents[2] / "certificates").glob("*.json*"))
# The maps that generate the series of proofs/series.py, by certificate name prefix.
SOURCES = {
    "series-cat-map": ["2*x + y", "x + y"],
    "series-henon-embedded": ["y", "1 + 0.3*x - 1.4*y^2"],
    "series-henon": ["1 + y - 1.4*x^2", "0.3*x"],
    "series-logistic": ["3.9*x*(1 - x)"],
}


def parse_float(text):
    return float(Fraction(text))


def read_certificate(path):
    data = path.read_bytes()
    return json.loads(gzip.decompress(data) if path.suffix == ".gz" else data)


def list_orbit_boxes(certificate):
    """The boxes of each orbit claimed, indexed by point, coordinate and end."""
    claims = certificate["claims"]
    orbits = [claim for claim in claims if claim["kind"] == "periodic-orbit"]
    orbits += [c[end] for c in claims if c["kind"] == "connecting-orbit" for end in ("from", "to")]
    assert all(orbit["period"] == len(orbit["boxes"]) for orbit in orbits)
    return [np.vectorize(parse_float)(orbit["boxes"]) for orbit in orbits]


def build_float_maps(name, system):
    """The map at the ends and middle of each parameter's range, and each period or 0."""
    if system["kind"] == "samples":
        formulas = next(texts for start, texts in SOURCES.items() if name.startswith(start))
        periods = [parse_float(period or 0) for period in system["periods"]]
        return [make_float_map(formulas, "xy"[: len(formulas)], {})], np.array(periods)
    choices = [
        np.linspace(*map(parse_float, given), 3)
        if isinstance(given, list)
        else [parse_float(given)]
        for given in system["parameters"].values()
    ]
    settings = [dict(zip(system["parameters"], each, strict=True)) for each in product(*choices)]
    periods = [
        (parse_float(high) - parse_float(low)) * (variable in system["periodic"])
        for variable, (low, high) in zip(system["variables"], system["domain"], strict=True)
    ]
    return [make_float_map(system["map"], system["variables"], s) for s in settings], np.array(
        periods
    )


def wrap_displacements(steps, periods):
    return steps - periods * np.round(steps / np.where(periods > 0, periods, 1))


def refine_orbit(function, orbit, periods, accuracy=1e-13):
    """Return an orbit near the guess, by multiple shooting; None if it does not converge."""
    count, n = orbit.shape
    shift = np.kron(np.roll(np.eye(count), 1, axis=1), np.eye(n))
    for _ in range(40):
        residual = wrap_displacements(function(orbit) - np.roll(orbit, -1, axis=0), periods)
        if np.abs(residual).max() < accuracy:
            return orbit
        slopes = [(function(orbit + h) - function(orbit - h)) / 2e-6 for h in 1e-6 * np.eye(n)]
        matrix = block_diag(*np.stack(slopes, axis=-1)) - shift
        orbit = orbit - np.linalg.solve(matrix, residual.ravel()).reshape(count, n)
    return None


def find_orbit_in_boxes(boxes, function, periods):
    """An orbit of the least period claimed, with each point in its box; or None."""
    midpoints, radii = boxes.mean(axis=2), np.ptp(boxes, axis=2) / 2
    shifts = np.random.default_rng(0).uniform(-1, 1, (10, *midpoints.shape))
    for start in (midpoints, *(midpoints + radii * shifts)):
        orbit = refine_orbit(function, start, periods)
        if (
            orbit is not None
            and (np.abs(wrap_displacements(orbit - midpoints, periods)) <= radii).all()
        ):
            gaps = (
                np.abs(wrap_displacements(a - b, periods)).max() for a, b in combinations(orbit, 2)
            )
            if all(gap > 1e-11 for gap in gaps):
                return orbit
    return None


CLAIMED = {
    path.name: (certificate["system"], orbits)
    for path in FILES
    if (orbits := list_orbit_boxes(certificate := read_certificate(path)))
}
LORENZ = "series-lorenz-maxima.json"
ROSSLER = "rossler-orbits.json"


def test_stored_certificates_contain_orbits():
    assert sum(len(orbits) for _, orbits in CLAIMED.values()) > 100


@pytest.mark.parametrize("name", sorted(CLAIMED.keys() - {LORENZ, ROSSLER}))
def test_each_orbit_claimed_is_in_its_boxes(name):
    system, orbits = CLAIMED[name]
    functions, periods = build_float_maps(name, system)
    for function in functions:
        result = [find_orbit_in_boxes(boxes, function, periods) for boxes in orbits]
        assert [k for k, orbit in enumerate(result) if orbit is None] == []
        cycles = {frozenset(map(tuple, orbit.round(8))) for orbit in result}
        assert len(cycles) == len(orbits)


def test_newton_finds_nothing_in_boxes_that_were_moved():
    system, (boxes, *_) = CLAIMED["henon-2-cycle.json"]
    (function,), periods = build_float_maps("", system)
    assert (
        find_orbit_in_boxes(boxes + np.ptp(boxes, axis=2, keepdims=True), function, periods) is None
    )


def test_each_closed_orbit_of_a_flow_returns_through_its_boxes_in_its_time():
    def evaluate_field(_, state):
        x, y, z = state
        return -y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)

    def evaluate_section(time, state):
        return state[0] if time > 0.1 else 1

    evaluate_section.direction, evaluate_section.terminal = 1, True
    _, orbits = CLAIMED[ROSSLER]
    claims = read_certificate(next(path for path in FILES if path.name == ROSSLER))["claims"]
    for boxes, claim in zip(orbits, claims, strict=True):
        points, period = boxes.mean(axis=2), 0
        for point, successors in zip(points, np.roll(points, -1, axis=0), strict=True):
            path = solve_ivp(
                evaluate_field,
                (0, 9),
                [0, *point],
                "DOP853",
                events=evaluate_section,
                rtol=1e-12,
                atol=1e-12,
            )
            assert np.abs(path.y[1:, -1] - successors).max() < 1e-8
            period += path.t[-1]
        assert abs(period - parse_float(claim["time"][0])) < 1e-8


def next_lorenz_maximum(points):
    """From (z, x) at a maximum of z to the same at the next, with the two wings identified."""

    def evaluate_field(_, state):
        x, y, z = state
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    def detect_maximum(time, state):
        return evaluate_field(time, state)[2] if time > 0.1 else -1

    detect_maximum.direction, detect_maximum.terminal = -1, True
    images = []
    for z, x in points:
        start = x, 8 * z / (3 * x), z
        path = solve_ivp(
            evaluate_field, (0, 3), start, "DOP853", events=detect_maximum, rtol=1e-12, atol=1e-12
        )
        images.append([path.y[2, -1], abs(path.y[0, -1])])
    return np.array(images)


def test_the_orbit_claimed_of_lorenz_maxima_is_an_orbit_of_the_flow():
    _, (boxes,) = CLAIMED[LORENZ]
    low, high = boxes[:, 0].T
    guess = np.column_stack([(low + high) / 2, np.full(len(boxes), 14.0)])
    orbit = refine_orbit(next_lorenz_maximum, guess, np.zeros(2), accuracy=1e-8)
    assert ((low <= orbit[:, 0]) & (orbit[:, 0] <= high)).all()
