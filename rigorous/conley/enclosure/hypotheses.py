"""The result of testing a hypothesis, and the hypotheses that are decided exactly.

The module `density` tests δ-density, `consistency` tests the samples against c and η, and
`regularity` bounds the Lipschitz constant and the sample error of a known map.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from rigorous.conley.geometry.alpha_cells import AlphaCells
from rigorous.conley.geometry.landmarks import find_clique_counterexample
from rigorous.conley.witness_complex import compute_farthest_squared, is_root_at_most
from rigorous.core.boxes import format_point
from rigorous.core.exact import Point
from rigorous.core.points import ExactPoints
from rigorous.core.ragged import Ints

Status = Literal["holds", "fails", "undecided"]


@dataclass(frozen=True)
class Hypothesis:
    """A rigorous verdict on a hypothesis, with a sentence that gives the supporting values."""

    name: str
    status: Status
    detail: str
    margin: float | None = None
    """The approximate margin of the inequality; negative if it is violated."""
    counterexample: tuple[Point, ...] = ()
    """The points at which the hypothesis fails."""

    @property
    def holds(self) -> bool:
        """Whether the hypothesis is proved."""
        return self.status == "holds"

    def __str__(self) -> str:
        verb = "is undecided" if self.status == "undecided" else self.status
        return f"{self.name} {verb}: {self.detail}"


def compute_max_delta(epsilon: Fraction, lipschitz: Fraction, noise: Fraction) -> Fraction:
    """Return the largest δ that `check_tolerance` accepts; at most 0 if `epsilon` ≤ 2·`noise`."""
    margin = epsilon / 2 - noise
    return margin if margin <= 0 else min(epsilon / 2, margin / lipschitz if lipschitz else epsilon)


def check_tolerance(
    delta: Fraction, epsilon: Fraction, lipschitz: Fraction, noise: Fraction
) -> Hypothesis:
    """Test 2δ ≤ ε and 2(cδ + η) ≤ ε, where c is `lipschitz` and η is `noise`."""
    min_epsilon = 2 * max(delta, lipschitz * delta + noise)
    detail = (
        f"δ = {float(delta):.4g}, c = {float(lipschitz):.4g} and η = {float(noise):.4g} need "
        f"ε ≥ {float(min_epsilon):.4g}, and ε = {float(epsilon):.4g}"
    )
    status: Status = "holds" if min_epsilon <= epsilon else "fails"
    return Hypothesis("tolerance", status, detail, float(epsilon - min_epsilon))


def check_alpha_bound(space: AlphaCells, points: ExactPoints, epsilon: Fraction) -> Hypothesis:
    """Test M + ε ≤ α ≤ β/√2 on `space`, where M is the maximum of d(x, L) over `points`."""
    farthest, row = compute_farthest_squared(space, points)
    min_alpha, alpha = math.sqrt(farthest) + float(epsilon), math.sqrt(space.alpha_squared)
    max_alpha = math.sqrt(space.beta_squared / 2)
    margin = space.alpha_squared - farthest - epsilon**2
    lower_holds = margin >= 0 and margin**2 >= 4 * epsilon**2 * farthest
    upper_holds = 2 * space.alpha_squared <= space.beta_squared
    relation = "=" if 2 * space.alpha_squared == space.beta_squared else "<" if upper_holds else ">"
    return Hypothesis(
        "alpha-bound",
        "holds" if lower_holds and upper_holds else "fails",
        f"M + ε = {min_alpha:.6g} {'≤' if lower_holds else '>'} α = {alpha:.6g} {relation} "
        f"β/√2 = {max_alpha:.6g}",
        min(alpha - min_alpha, max_alpha - alpha),
        () if lower_holds else (points.get_point(row),),
    )


def check_clique_property(space: AlphaCells, cells: Ints) -> Hypothesis:
    """Test that pairwise intersecting members of `cells` have a common point in `space`."""
    non_simplex = find_clique_counterexample(space, cells)
    if non_simplex is None:
        return Hypothesis("clique", "holds", "cells that touch pairwise have a common point")
    vertices = tuple(map(space.get_landmark, non_simplex))
    detail = (
        f"the cells at {', '.join(map(format_point, vertices))} touch pairwise but have no common "
        "point"
    )
    return Hypothesis("clique", "fails", detail, None, vertices)


def check_interior(space: AlphaCells, images: ExactPoints, error: Fraction) -> Hypothesis:
    """Test d(y, L) + `error` < α on `space` for each y in `images`, where `error` is cδ + η."""
    if space.covers_space or len(images) == 0:
        return Hypothesis("interior", "holds", "no image can leave the cells")
    farthest, row = compute_farthest_squared(space, images)
    distance, alpha = math.sqrt(farthest) + float(error), math.sqrt(space.alpha_squared)
    values_text = f"d(y, L) + cδ + η reaches {distance:.4g}, and α = {alpha:.4g}"
    if not is_root_at_most(space.alpha_squared, farthest, error):
        return Hypothesis("interior", "holds", values_text, alpha - distance)
    point = images.get_point(row)
    detail = f"the image {format_point(point)} may lie outside the cells: {values_text}"
    return Hypothesis("interior", "fails", detail, alpha - distance, (point,))
