"""Convert the results of an audit to the arrays and labels that `plotting` draws."""

from collections.abc import Sequence

import numpy as np

from rigorous.core.boxes import wrap_displacements
from rigorous.core.exact import Periods
from rigorous.core.ragged import Floats
from rigorous.diagnostics.hypothesis_tests import HypothesisTests
from rigorous.numerics.systems import System
from rigorous.numerics.systems.formula import MapSystem
from rigorous.report.plotting.audit import AuditRow, draw_audit_rows
from rigorous.report.plotting.figure import Figure

_TITLES = {"whole": "Whole α-shape", "region": "Goal's region"}


def draw_audit(system: System, scopes: Sequence[HypothesisTests]) -> Figure:
    """Return a figure with one row for each of the audited `scopes` of `system`."""
    names = system.variables if isinstance(system, MapSystem) else "xyzw"[: system.dimension]
    rows = [_build_audit_row(tests, system.periods) for tests in scopes]
    return draw_audit_rows(rows, list(names))


def _build_audit_row(tests: HypothesisTests, periods: Periods) -> AuditRow:
    density = next(hypothesis for hypothesis in tests.hypotheses if hypothesis.name == "density")
    status = density.status.replace("undecided", "is undecided")
    title = (
        f"{_TITLES[tests.name]}: density {status} at δ ≈ {tests.delta:.3g} "
        f"({len(tests.landmarks):,} landmarks, ε ≈ {float(tests.epsilon):g})"
    )
    halves = np.array([float(period or 0) / 2 for period in periods])
    middle = tests.landmarks[0] if tests.name == "region" else halves
    starts = _unwrap_points(tests.edges[:, 0], middle, periods)
    ends = _unwrap_points(tests.edges[:, 1], starts, periods)
    return AuditRow(
        title=title,
        samples=_unwrap_points(tests.points, middle, periods),
        images=_unwrap_points(tests.images, middle, periods),
        landmarks=_unwrap_points(tests.landmarks, middle, periods),
        edges=np.stack([starts, ends], axis=1),
        gaps=tests.radii,
        delta=tests.delta,
        sparse=_unwrap_points(tests.density_counterexamples, middle, periods),
        not_acyclic=_unwrap_points(_find_non_acyclic_landmarks(tests), middle, periods),
    )


def _find_non_acyclic_landmarks(tests: HypothesisTests) -> Floats:
    """Return the landmarks of the simplices that violate the intersection rule."""
    simplices = tests.not_acyclic.get("intersection", [])
    return np.unique(np.concatenate([tests.landmarks[:0], *simplices]), axis=0)


def _unwrap_points(points: Floats, target: Floats, periods: Periods) -> Floats:
    return target + wrap_displacements(points - target, periods)
