"""Write the time series that the `series-*.toml` problems read.

    python proofs/series.py [OUTPUT_DIRECTORY]

Only integers and the basic IEEE operations are used, so the files are the same on every machine.
"""

import os
import sys
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

State = tuple[float, float, float]


def generate_uniform(seed: int = 1) -> Iterator[float]:
    """Pseudo-random numbers in [−1, 1), from a linear congruential generator."""
    while True:
        seed = (6364136223846793005 * seed + 1442695040888963407) % 2**64
        yield (seed >> 11) / 2**52 - 1


def simulate_henon(count: int = 100_000) -> list[tuple[float, float]]:
    """The paper's orbit: a = 1.4 and b = 0.3, from (−0.4, 0.3)."""
    points = [(-0.4, 0.3)]
    while len(points) < count:
        x, y = points[-1]
        points.append((1 + y - 1.4 * x * x, 0.3 * x))
    return points


def simulate_logistic(count: int = 100_000, noise: float = 0.99e-4) -> list[float]:
    """Return `count` points of an orbit of 3.9·x·(1 − x), with errors up to `noise`."""
    x, observations = 0.3, []
    for error in islice(generate_uniform(), count):
        observations.append(x + noise * error)
        x = 3.9 * x * (1 - x)
    return observations


def simulate_lorenz_z(count: int = 200_000, step: float = 0.01) -> list[float]:
    """z of the Lorenz flow (10, 28, 8/3) after a transient, by the classical Runge-Kutta method."""

    def evaluate_field(x: float, y: float, z: float) -> State:
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    def advance_state(state: State, slope: State, time: float) -> State:
        return state[0] + time * slope[0], state[1] + time * slope[1], state[2] + time * slope[2]

    state, z_values, transient = (1.0, 1.0, 1.0), [], 5_000
    for _ in range(transient + count):
        first = evaluate_field(*state)
        second = evaluate_field(*advance_state(state, first, step / 2))
        third = evaluate_field(*advance_state(state, second, step / 2))
        fourth = evaluate_field(*advance_state(state, third, step))
        for slope, weight in ((first, 6), (second, 3), (third, 3), (fourth, 6)):
            state = advance_state(state, slope, step / weight)
        z_values.append(state[2])
    return z_values[transient:]


def simulate_cat_map(count: int = 1_000_000) -> list[tuple[float, float]]:
    """An exact orbit of (2x + y, x + y) on the unit torus, in multiples of 2^-21."""
    modulus = 2**21
    x, y, points = 271_828, 314_159, []
    for _ in range(count):
        points.append((x / modulus, y / modulus))
        x, y = (2 * x + y) % modulus, (x + y) % modulus
    return points


def _write_csv(path: Path, header: str, lines: Iterator[str]) -> None:
    path.write_bytes("\n".join([header, *lines, ""]).encode())


def _write_npy(path: Path, points: list[tuple[float, float]]) -> None:
    with path.open("wb") as file:
        np.save(file, np.array(points, dtype="<f8"))


WRITERS: dict[str, Callable[[Path], None]] = {
    "henon.csv": lambda path: _write_csv(
        path, "x,y", (f"{x:.9f},{y:.9f}" for x, y in simulate_henon())
    ),
    "logistic.csv": lambda path: _write_csv(path, "x", (f"{x:.6f}" for x in simulate_logistic())),
    "lorenz.csv": lambda path: _write_csv(path, "z", (f"{z:.6f}" for z in simulate_lorenz_z())),
    "cat-map.npy": lambda path: _write_npy(path, simulate_cat_map()),
}


def write_series(output_directory: Path) -> None:
    """Write every series into `output_directory`, each file atomically."""
    output_directory.mkdir(parents=True, exist_ok=True)
    for name, writer in WRITERS.items():
        temporary_path = output_directory / f"{name}.{os.getpid()}.part"
        writer(temporary_path)
        temporary_path.replace(output_directory / name)


if __name__ == "__main__":
    write_series(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "series")
