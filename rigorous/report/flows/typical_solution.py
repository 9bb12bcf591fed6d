"""Selection of a solution to plot for a proof that claims no periodic orbit."""

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.report.base import ProofReport, Result
from rigorous.report.flows.atlas_summary import bound_return_times
from rigorous.report.flows.solutions import PhaseSpace, Solution

_INITIAL_POINT_COUNT = 3
"""The number of trial points in the sets, and also in the domain."""
_ITERATES = 400
_MAX_SOLVER_STEPS = 12_000
_MAX_SET_POINTS = 6_000


def sample_proof_sets(space: PhaseSpace, result: Result) -> Floats | None:
    """Return points of the sets of the main proof of `result`, in the map's coordinates."""
    points = get_main_proof(result).sample_points(space.map_coordinates)
    if points is None or len(points) <= _MAX_SET_POINTS:
        return points
    return np.random.default_rng(0).choice(points, _MAX_SET_POINTS, replace=False)


def get_main_proof(result: Result) -> ProofReport:
    """Return the first proof of the headline's claim in `result`."""
    [first, *_] = result.get_supports(result.claims[0].indices[0])
    return result.proofs[int(first["proof"])]


def find_typical_solution(
    space: PhaseSpace, result: Result, sets: Floats | None
) -> Solution | None:
    """Return the trial solution in `space` that stays near the domain longest.

    The trials start in `sets`, the sample points of the main proof of `result`, if there are any.
    """
    atlases = [proof for proof in result.certificate["proofs"] if proof["kind"] == "atlas"]
    if not atlases:
        return None
    duration = _ITERATES * float(bound_return_times(atlases)[1])
    best = None
    for start in _sample_initial_points(space, result, sets):
        solution = space.integrate_trajectory(start, duration, _MAX_SOLVER_STEPS)
        if solution and (best is None or len(solution.marks) > len(best.marks)):
            best = solution
        if best and (len(best.points) > _MAX_SOLVER_STEPS or len(best.marks) >= _ITERATES):
            break
    return best


def _sample_initial_points(space: PhaseSpace, result: Result, sets: Floats | None) -> Floats:
    """Return random points of `sets`, followed by random points of the domain.

    For a Morse graph, only sets with an outgoing edge are used, so that the solution shows an edge.
    """
    generator = np.random.default_rng(0)
    shape = _INITIAL_POINT_COUNT, space.map_coordinates.n
    uniform_points = generator.uniform(space.domain[:, 0], space.domain[:, 1], shape)
    if result.claims[0].kind != "morse-graph":
        return (
            uniform_points
            if sets is None
            else np.vstack([generator.choice(sets, _INITIAL_POINT_COUNT), uniform_points])
        )
    cells = get_main_proof(result).build_cells(space.map_coordinates)
    sources = [source for source, _ in result.claims[0].claims[0]["edges"]]
    if cells is None or not sources:
        return uniform_points
    centres = generator.choice(cells.centres[np.isin(cells.parts, sources)], _INITIAL_POINT_COUNT)
    # Perturb the centres, which may be equilibria.
    return np.vstack(
        [centres + cells.cell_radius * generator.uniform(-1, 1, shape), uniform_points]
    )
