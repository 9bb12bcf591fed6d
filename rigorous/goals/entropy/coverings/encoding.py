"""Encode a covering graph as the proof `coverings` of docs/specification/certificate-format.md."""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise

import numpy as np

from rigorous.certificate.parts import ProofPart, encode_proof_header
from rigorous.core.exact import Interval
from rigorous.core.ragged import Floats
from rigorous.goals.entropy.claims import EntropyClaim
from rigorous.goals.entropy.coverings.charts import BEND_DENOMINATOR
from rigorous.goals.entropy.coverings.validation import ValidatedGraph, replay_evaluations

_OVERHEAD_STEPS_PER_SET = 1000


def build_covering_proof(ranges: Mapping[str, Interval], graph: ValidatedGraph) -> ProofPart:
    """Return the proof of the entropy bound of `graph` over the parameter `ranges`."""
    starts = np.searchsorted(graph.slices.source, np.arange(len(graph.sets) + 1))
    spans = list(pairwise(starts.tolist()))
    pairs = np.column_stack([graph.slices.target, graph.subdivision_counts])
    kind = "torus-coverings" if graph.f.is_periodic.any() else "coverings"
    proof = encode_proof_header(kind, ranges) | {
        "charts": _encode_charts(graph),
        "walls": _encode_walls(graph, spans),
        "edges": [pairs[first:last].ravel().tolist() for first, last in spans],
    }
    claim = EntropyClaim(graph.entropy)
    atlas = graph.f.system.get_used_models(partial(replay_evaluations, graph))
    return ProofPart(proof, [(claim, {"weights": graph.weights.tolist()})], atlas=atlas)


def estimate_checker_steps(graph: ValidatedGraph) -> int:
    """Return an upper estimate of the checker steps for `graph`, excluding a flow's models."""
    n, set_count = graph.f.dimension, len(graph.sets)
    steps_per_subdivision = graph.f.system.checker_steps * (n + 2) + 5 * (n + 1) ** 3
    subdivision_count = (
        int(graph.subdivision_counts.sum()) + 2 * len(graph.subdivision_counts) + set_count
    )
    return subdivision_count * steps_per_subdivision + set_count * (
        10 * n**4 + _OVERHEAD_STEPS_PER_SET
    )


def _encode_charts(graph: ValidatedGraph) -> list[list[int]]:
    sets, units = graph.sets, graph.f.units
    grids = np.minimum(sets.chart_grid * units.min(), 1)
    vectors = np.concatenate([sets.center[:, None], sets.basis.mT], axis=1) * units
    numerators = vectors.reshape(len(sets), -1) / grids[:, None]
    bends = sets.bend.reshape(len(sets), -1) * BEND_DENOMINATOR
    return [
        _round_to_integers(row) for row in np.column_stack([-np.log2(grids), numerators, bends])
    ]


def _encode_walls(graph: ValidatedGraph, spans: list[tuple[int, int]]) -> list[list[int]]:
    sets, n = graph.sets, graph.f.dimension
    result = []
    for ends, grid, (first, last) in zip(sets.walls, sets.wall_grid, spans, strict=True):
        inner = graph.slices.walls[first:last].reshape(-1, n)
        walls = np.concatenate([ends[:1], inner, ends[1:]]) / grid
        walls[1:] -= walls[:-1].copy()
        result.append([round(-np.log2(grid)), *_round_to_integers(walls.ravel())])
    return result


def _round_to_integers(values: Floats) -> list[int]:
    return list(map(round, values.tolist()))
