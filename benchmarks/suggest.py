"""How long `rigorous suggest` takes on 100,000 readings, and what it chooses.

    python benchmarks/suggest.py

The flows have Gaussian noise of 0.2% of their standard deviation. Each series is a CSV file, and
the time is that of the whole command: reading, comparing, and the trials of the prover.
"""

import tempfile
import tomllib
from pathlib import Path

import numpy as np
from measure import print_header, print_row, run_cli
from scipy.integrate import odeint

SAMPLE_COUNT = 100_000
TRANSIENT = 2_000


def rossler_field(state, _):
    x, y, z = state
    return -y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)


def lorenz_field(state, _):
    x, y, z = state
    return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z


def simulate_noisy_flow(field, step):
    times = step * np.arange(SAMPLE_COUNT + TRANSIENT)
    clean = odeint(field, [1, 1, 1], times)[TRANSIENT:]
    noise = np.random.default_rng(0).standard_normal(clean.shape)
    return clean + 0.002 * clean.std(axis=0) * noise


def simulate_henon():
    orbit = [0.1, 0.1]
    while len(orbit) < SAMPLE_COUNT + TRANSIENT:
        orbit.append(1 - 1.4 * orbit[-1] ** 2 + 0.3 * orbit[-2])
    return np.array(orbit[TRANSIENT:])


def main() -> None:
    series = {
        "Rössler, x, step 0.05": simulate_noisy_flow(rossler_field, 0.05)[:, 0],
        "Lorenz, x, step 0.01": simulate_noisy_flow(lorenz_field, 0.01)[:, 0],
        "Hénon, x": simulate_henon(),
    }
    print_header("Series", "The state chosen", "Processor time", "Wall time", "Memory")
    with tempfile.TemporaryDirectory() as directory:
        file = Path(directory) / "series.csv"
        for name, values in series.items():
            np.savetxt(file, values, "%.6f", header="x", comments="")
            run = run_cli("suggest", "-q", file)
            title = tomllib.loads(run.output)["title"]
            state = title.removeprefix("The map of ").removesuffix(f", from {file.name}")
            print_row(
                name, state, f"{run.cpu:.1f} s", f"{run.wall:.1f} s", f"{run.megabytes:.0f} MB"
            )


if __name__ == "__main__":
    main()
