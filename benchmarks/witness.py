"""The witness complex and map of Hénon orbits on 1,000 landmarks, beside a k-d tree and GUDHI.

    python benchmarks/witness.py

Each row is measured in a process of its own, on one thread. Making the points is not timed, but
they count towards the peak memory. `rigorous` builds the landmarks, the exact relation, the
complex with its Betti numbers, and the map. The k-d tree finds each point's nearest landmark and
no more. GUDHI builds its strong witness complex up to triangles, and no map.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from fractions import Fraction
from importlib.util import find_spec

import numpy as np
from measure import print_header, print_row, run_python
from scipy.spatial import KDTree

from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.conley.geometry.landmarks import FiniteLandmarks, select_maxmin_landmarks
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.conley.topology.homology import compute_clique_betti
from rigorous.conley.witness_complex import (
    build_witness_graph,
    build_witness_map,
    compute_witness_relation,
)
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Floats

LANDMARKS = 1000
ORBITS = 100
LATTICE_SPACING = Fraction("0.0157")
"""At this spacing the attractor witnesses about 1,000 landmarks of the lattice."""
MAXMIN_SPACING = Fraction("0.008")
"""The distance within which 1,000 max-min landmarks cover the attractor, rounded down."""
NAMES = {
    "tree": "SciPy k-d tree query",
    "finite": "rigorous, max-min landmarks",
    "lattice": "rigorous, lattice",
    "gudhi": "GUDHI strong witness complex",
}


def simulate_henon(count: int) -> Floats:
    """`count` points in all, one orbit after another."""
    points = np.empty((ORBITS, count // ORBITS, 2))
    x, y = np.linspace(-0.4, 0.4, ORBITS), np.zeros(ORBITS)
    for t in range(-100, count // ORBITS):
        x, y = 1 + y - 1.4 * x * x, 0.3 * x
        points[:, max(t, 0), 0], points[:, max(t, 0), 1] = x, y
    return points.reshape(-1, 2)


def build_complex_and_map(space: AlphaCells, points: Floats, epsilon: Fraction) -> str:
    relation = compute_witness_relation(space, ExactPoints(points), epsilon)
    first = np.arange(len(points)).reshape(ORBITS, -1)[:, :-1].ravel()
    betti = compute_clique_betti(build_witness_graph(relation)[1], 1)
    cells, images = build_witness_map(relation, first, first + 1)
    return f"{len(cells):,} cells, Betti {tuple(betti)}, {len(images.values):,} arrows"


def make_task(kind: str, points: Floats, landmarks: ExactPoints) -> Callable[[], str]:
    """ε is a tenth of the spacing, as in the paper."""
    if kind == "tree":
        return lambda: f"{len(KDTree(landmarks.values).query(points)[1]):,} nearest landmarks"
    if kind == "finite":
        return lambda: build_complex_and_map(
            FiniteLandmarks(landmarks, (2 * MAXMIN_SPACING) ** 2), points, MAXMIN_SPACING / 10
        )
    if kind == "lattice":
        plane, origin = (None, None), (Fraction(0), Fraction(0))
        return lambda: build_complex_and_map(
            VoronoiLattice.build_regular(LATTICE_SPACING, plane, origin),
            points,
            LATTICE_SPACING / 10,
        )
    import gudhi

    # GUDHI relaxes squared distances; this matches ε at half a spacing from a landmark.
    relaxation = float(MAXMIN_SPACING) ** 2 * (0.6**2 - 0.5**2)

    def build_strong_witness() -> str:
        found = gudhi.EuclideanStrongWitnessComplex(landmarks=landmarks.values, witnesses=points)
        return f"{found.create_simplex_tree(relaxation, 2).num_simplices():,} simplices"

    return build_strong_witness


def time_task(kind: str, count: int, repeats: int) -> dict[str, float | str]:
    landmarks = select_maxmin_landmarks(ExactPoints(simulate_henon(100_000)), MAXMIN_SPACING)[
        :LANDMARKS
    ]
    run = make_task(kind, simulate_henon(count), landmarks)
    times = []
    for _ in range(repeats):
        start_time = time.perf_counter()
        found = run()
        times.append(time.perf_counter() - start_time)
    return {"seconds": min(times), "found": found}


def main() -> None:
    kinds = [kind for kind in NAMES if kind != "gudhi" or find_spec("gudhi")]
    if "gudhi" not in kinds:
        print("GUDHI is not installed, so its rows are left out.", file=sys.stderr)
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    print_header("Points", "Method", "Time", "Over the k-d tree", "Memory", "Result")
    baseline = {}
    for count, repeats in ((10**6, 3), (10**7, 1)):
        for kind in kinds:
            run = run_python(__file__, kind, count, repeats)
            seconds = run.result["seconds"]
            ratio = seconds / baseline.setdefault(count, seconds)
            columns = f"{seconds:.2f} s", f"{ratio:.1f}", f"{run.megabytes:.0f} MB"
            print_row(f"{count:,}", NAMES[kind], *columns, run.result["found"])


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(time_task(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))))
    else:
        main()
