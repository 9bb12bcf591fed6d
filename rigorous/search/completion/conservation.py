"""Evidence, in floating point, that a flow has a first integral and so no isolated closed orbit."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from rigorous.core.boxes import wrap_displacements
from rigorous.core.errors import NotProved
from rigorous.core.ragged import Floats
from rigorous.numerics.systems import System
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.runtime.budget import OutOfBudget
from rigorous.search.completion.requirements import MapRequirements
from rigorous.search.completion.trajectories import FloatField, integrate_solution

_MAX_QUADRATIC_DIMENSION = 12
_MAX_LOGARITHMIC_DIMENSION = 3
"""With more variables, an isolated orbit may lie where two logarithms are singular."""
_SAMPLE_COUNT = 300
_FAMILY_GUESS_COUNT = 8
_MAX_ITERATIONS = 8
_NONSMOOTH_OPERATIONS = ("where", "floor", "abs", "min", "max")


class ConservedQuantityError(NotProved):
    """The flow seems to have a first integral, so no other section would help."""

    def __init__(self, system: FlowSystem, evidence: str) -> None:
        advice = None
        if system.flow.hamiltonian and system.dimension > 1:
            advice = "fix the value of the hamiltonian with [system] energy"
        elif system.flow.hamiltonian is None:
            advice = (
                "for a Hamiltonian system with two or more degrees of freedom, give [system] "
                "hamiltonian in place of flow, and fix its value with energy; otherwise use the "
                "conserved quantity to eliminate a variable"
            )
        super().__init__(
            f"the flow seems to conserve a quantity, such as an energy ({evidence}), so its closed "
            "orbits come in families and none is isolated",
            advice,
        )


@contextmanager
def detect_conservation(system: System, requirements: MapRequirements) -> Iterator[None]:
    """Raise ConservedQuantityError around a search on the section of a flow with a first integral.

    The cheap test comes before the search, if `requirements` rule out a proof. The other one needs
    integration, so it only explains a failure.
    """
    if not isinstance(system, FlowSystem) or not system.has_section or system.flow.energy_level:
        yield
        return
    if requirements.needs_isolated_orbits:
        try:
            _check_first_integrals(system)
        except ConservedQuantityError:
            # If no orbit returns to the section, the search fails at once, and says so first.
            if np.isfinite(system.domain_sample.orbits.times).any():
                raise
    try:
        yield
    except OutOfBudget:
        raise
    except NotProved as failure:
        try:
            _check_first_integrals(system)
            _check_orbit_families(system, requirements.periods.start or 1)
        except ConservedQuantityError as conserved:
            reason = f"{failure.reason}. Also, {conserved.reason}"
            raise conserved.with_message(reason, conserved.advice) from None
        raise


@np.errstate(all="ignore")
def _check_first_integrals(system: FlowSystem) -> None:
    """Raise ConservedQuantityError if the field of `system` has a first integral of a simple form.

    The identities must hold to rounding error, at points of many magnitudes and along solutions.
    """
    flow = system.flow
    # Samples could miss the only piece of a nonsmooth field that dissipates.
    if any(step.op in _NONSMOOTH_OPERATIONS for step in flow.program.instructions):
        return
    field = FloatField(flow.program, system.parameters, np.zeros(len(flow.variables)))
    domain_points = np.zeros((_FAMILY_GUESS_COUNT, len(flow.variables)))
    domain_points[:, flow.kept_axes] = system.sample_uniform_points(_FAMILY_GUESS_COUNT)
    rng = np.random.default_rng(0)
    sizes = np.abs(domain_points).max(axis=0)
    sizes[sizes == 0] = sizes.max()
    magnitudes = 10 ** rng.uniform(-1.5, 1, (_SAMPLE_COUNT, 1))
    points = magnitudes * sizes * rng.uniform(-1, 1, (_SAMPLE_COUNT, len(sizes)))
    points[::2] = np.abs(points[::2])
    if _describe_first_integral(field, points) is None:
        return
    solutions = [integrate_solution(field, start, 1e6, None, 200) for start in domain_points[:3]]
    points = np.vstack([points, *(each.points for each in solutions if each)])
    if evidence := _describe_first_integral(field, points):
        raise ConservedQuantityError(system, evidence)


def _describe_first_integral(field: FloatField, points: Floats) -> str | None:
    velocities = field.evaluate_batch(0.0, points)
    is_defined = np.isfinite(velocities).all(axis=1) & (points != 0).all(axis=1)
    points, velocities = points[is_defined], velocities[is_defined]
    dimension = points.shape[1]
    if len(points) < _SAMPLE_COUNT / 2:
        return None
    if _find_null_vector(velocities) is not None:
        return "a linear function of the variables is constant along solutions"
    if dimension > _MAX_QUADRATIC_DIMENSION:
        return None
    if _is_hamiltonian(field.evaluate_jacobians(points)):
        return "it preserves a symplectic form"
    identity = np.eye(dimension)
    gradients = [np.broadcast_to(row, points.shape) for row in identity]
    for i, j in zip(*np.triu_indices(dimension), strict=True):
        gradients.append(points[:, [i]] * identity[j] + points[:, [j]] * identity[i])
    if dimension <= _MAX_LOGARITHMIC_DIMENSION:
        gradients += [row / points for row in identity]
    coefficients = _find_null_vector(np.vecdot(np.array(gradients), velocities).T)
    if coefficients is None:
        return None
    # If the integral ignores two directions, an isolated orbit may lie in its critical set.
    gradient = np.tensordot(coefficients, np.array(gradients), 1)
    if np.linalg.matrix_rank(gradient, rtol=1e-8) < dimension - 1:
        return None
    return "a sum of quadratic or logarithmic terms is constant along solutions"


def _is_hamiltonian(jacobians: Floats) -> bool:
    """Return whether a constant nondegenerate 2-form ω makes ω·J symmetric for all `jacobians`."""
    dimension = jacobians.shape[-1]
    rows, columns = np.triu_indices(dimension, 1)
    forms = np.zeros((len(rows), dimension, dimension))
    forms[np.arange(len(rows)), rows, columns] = 1
    forms -= forms.mT
    products = forms[:, None] @ jacobians[np.isfinite(jacobians).all(axis=(1, 2))]
    # The two terms stay separate, so that their cancellation is measured relative to their sizes.
    first, second = (
        terms.reshape(len(forms), -1).T
        for terms in (products[..., rows, columns], products[..., columns, rows])
    )
    coefficients = _find_null_vector(first - second, np.abs(first) + np.abs(second))
    if coefficients is None:
        return False
    form = np.tensordot(coefficients, forms, 1)
    return bool(np.linalg.matrix_rank(form, rtol=1e-8) == dimension)


def _find_null_vector(matrix: Floats, magnitudes: Floats | None = None) -> Floats | None:
    """Return a generic vector that annuls each row of `matrix` to rounding error, if there is one.

    `magnitudes` are the sizes of the terms in each entry, by default those of the entries.
    """
    magnitudes = np.abs(matrix) if magnitudes is None else magnitudes
    row_sizes = magnitudes.max(axis=1, keepdims=True) + 1e-300
    column_sizes = np.linalg.norm(magnitudes / row_sizes, axis=0)
    column_sizes[column_sizes == 0] = 1
    scaled = np.nan_to_num(matrix / row_sizes / column_sizes)
    _, singular_values, vectors = np.linalg.svd(scaled, full_matrices=False)
    null_vectors = vectors[singular_values < 1e-12]
    if len(null_vectors) == 0:
        return None
    vector = np.sqrt(np.arange(2, len(null_vectors) + 2)) @ null_vectors
    vector = np.where(np.abs(vector) < 1e-10, 0, vector) / column_sizes
    return vector if (np.abs(matrix @ vector) <= 1e-9 * magnitudes @ np.abs(vector)).all() else None


@np.errstate(all="ignore")
def _check_orbit_families(system: FlowSystem, period: int) -> None:
    """Raise ConservedQuantityError if `system` has a continuum of closed orbits of `period`.

    The Gauss–Newton method here ignores the direction of the least singular value. So it reaches
    a zero residual only if the guesses can converge to different members of a family.
    """
    sides = np.ptp(np.array(system.domain, np.float64), axis=1)
    points = system.sample_uniform_points(_FAMILY_GUESS_COUNT)
    for _ in range(_MAX_ITERATIONS):
        points, residuals, jacobians = _linearize_iterate(system, points, period, sides)
        is_fixed = np.abs(residuals).max(axis=1) < 1e-10
        if is_fixed.sum() > 1 and np.ptp(points[is_fixed] / sides, axis=0).max() > 0.01:
            raise ConservedQuantityError(system, "it has a continuum of closed orbits")
        left, singular_values, right = np.linalg.svd(jacobians)
        inverses = np.where(singular_values > 1e-6, 1 / singular_values.clip(1e-6), 0)
        inverses[:, -1] = 0
        steps = np.vecmat(inverses * np.vecmat(residuals, left), right)
        # Only points with a multiplier near 1 are worth more integration.
        points = (points - sides * steps.clip(-0.25, 0.25))[singular_values[:, -1] < 0.5]


def _linearize_iterate(
    system: FlowSystem, points: Floats, period: int, sides: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return those `points` that return and are not equilibria, and f^period − I with its Jacobian.

    Both are in units of `sides`.
    """
    images, identity = points, np.eye(system.dimension)
    jacobians = np.tile(identity, (len(points), 1, 1))
    for _ in range(period):
        if len(points) == 0:
            break
        orbits = system.integrate_orbits(images)
        is_valid = np.isfinite(orbits.times) & (orbits.extents.max(axis=1) > 1e-3 * sides.min())
        points, images = points[is_valid], orbits.images[is_valid]
        jacobians = orbits.jacobians[is_valid] @ jacobians[is_valid]
    residuals = wrap_displacements(images - points, system.periods) / sides
    return points, residuals, np.nan_to_num(jacobians * sides / sides[:, None]) - identity
