"""The hypotheses of the witness construction, tested on samples."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rigorous.conley.enclosure.consistency import check_consistency
from rigorous.conley.enclosure.density import check_density
from rigorous.conley.enclosure.hypotheses import (
    Hypothesis,
    check_alpha_bound,
    check_clique_property,
    check_interior,
    check_tolerance,
    compute_max_delta,
)
from rigorous.conley.enclosure.nearest_neighbors import NearestNeighborIndex
from rigorous.core.errors import InputError, NotProved
from rigorous.diagnostics import complexes
from rigorous.diagnostics.sampled_cells import SampledCells
from rigorous.diagnostics.text import format_table
from rigorous.steps.arguments import Number, format_result, read_cells, read_samples, require_result
from rigorous.steps.cells import Landmarks, read_magnitude


class Hypotheses(Mapping[str, Hypothesis]):
    """A mapping from hypothesis names to verdicts, as returned by `hypotheses`.

    Each verdict has `name`, `status`, `holds`, `detail`, `margin` and `counterexample`. `str()`
    formats them as a table.
    """

    def __init__(self, verdicts: list[Hypothesis]) -> None:
        self._verdicts = {verdict.name: verdict for verdict in verdicts}

    def __getitem__(self, name: str) -> Hypothesis:
        return self._verdicts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._verdicts)

    def __len__(self) -> int:
        return len(self._verdicts)

    def __str__(self) -> str:
        rows = [[verdict.name, verdict.status, verdict.detail] for verdict in self.values()]
        return "\n".join([*format_table(rows), "This is not a certificate."])

    def __repr__(self) -> str:
        return format_result(
            self, ", ".join(f"{verdict.name} {verdict.status}" for verdict in self.values())
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def hypotheses(
    landmarks: Landmarks,
    points: ArrayLike,
    images: ArrayLike | None = None,
    *,
    epsilon: Number,
    lipschitz: Number | None = None,
    noise: Number = 0,
    delta: Number | None = None,
    cells: ArrayLike | None = None,
) -> Hypotheses:
    """Test the hypotheses of the witness construction on samples.

    Args:
        landmarks: The result of `landmarks`.
        points: The sample points, one per row.
        images: The image of each point. With None, `points` is one orbit: the image of each row is
            the next row.
        epsilon: The witness tolerance ε > 0.
        lipschitz: The Lipschitz constant c. With None, the hypotheses that need it are omitted.
        noise: The bound η on the error of each image. A nonzero value requires `lipschitz`.
        delta: The density radius δ, by default the maximum that ε allows.
        cells: The cells to test, as indices or a mask, by default all.

    Returns:
        The verdict on each hypothesis.

    Raises:
        InputError: An argument is invalid, `cells` is empty, or `delta` is None and ε ≤ 2η.
    """
    space = require_result(landmarks, Landmarks, "landmarks")._space
    samples = read_samples(points, images, landmarks.dimension)
    keys = landmarks._keys[read_cells(cells, "cells", len(landmarks))]
    if len(keys) == 0:
        raise InputError("cells is empty")
    exact_epsilon, eta = (
        read_magnitude(epsilon, "epsilon"),
        read_magnitude(noise, "noise", allow_zero=True),
    )
    constant = (
        None if lipschitz is None else read_magnitude(lipschitz, "lipschitz", allow_zero=True)
    )
    if eta and constant is None:
        raise InputError("noise needs lipschitz")
    exact_delta = (
        compute_max_delta(exact_epsilon, constant or Fraction(0), eta)
        if delta is None
        else read_magnitude(delta, "delta")
    )
    if exact_delta <= 0:
        raise InputError("epsilon must exceed twice the noise")
    neighbor_index = NearestNeighborIndex(samples.points.to_floats()[samples.first], space.periods)
    try:
        return Hypotheses(
            _check_hypotheses(
                SampledCells(
                    space, keys, samples, neighbor_index, exact_epsilon, exact_delta, constant, eta
                ),
                exact_delta,
            )
        )
    except NotProved as error:
        raise InputError(str(error)) from None


def _check_hypotheses(sampled: SampledCells, delta: Fraction) -> list[Hypothesis]:
    space, cells, samples = sampled.space, sampled.cells, sampled.samples
    verdicts = [check_density(space, cells, sampled.neighbor_index, delta)]
    if sampled.lipschitz is not None and sampled.noise is not None:
        used = np.flatnonzero(sampled.relation.take_rows(samples.first).restrict_to(cells).sizes)
        error = sampled.lipschitz * delta + sampled.noise
        verdicts += [
            check_tolerance(delta, sampled.epsilon, sampled.lipschitz, sampled.noise),
            check_consistency(samples, space.periods, sampled.lipschitz, sampled.noise, used),
            check_interior(space, samples.points[samples.second[used]], error),
        ]
    clique_verdict = check_clique_property(space, cells)
    return [
        *verdicts,
        check_alpha_bound(space, samples.points, sampled.epsilon),
        clique_verdict,
        complexes.check_equivalence(
            sampled, *complexes.build_witness_skeleton(sampled), clique_verdict
        ),
        *complexes.check_acyclicity(sampled)[0],
    ]
