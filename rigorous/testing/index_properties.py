"""Properties that state the theorems on chain selectors and the Conley index."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rigorous import steps
from rigorous.conley.topology import matrices
from rigorous.conley.topology.acyclicity import list_simplices
from rigorous.conley.topology.chain_selector import ChainSelector, Simplex, as_array, as_simplices
from rigorous.conley.topology.homology import RelativeHomology
from rigorous.core import values
from rigorous.core.errors import InputError, NotProved
from rigorous.core.ragged import RaggedArray, to_int_array
from rigorous.prover import CertificateRejectedError, prove
from rigorous.steps import MultivaluedMap
from rigorous.steps.arguments import read_cells, require_result
from rigorous.testing.violation import Violation

Rule = Literal["intersection", "union"]


def _sum_mod_2(simplices: Iterable[Simplex]) -> set[Simplex]:
    return {simplex for simplex, count in Counter(simplices).items() if count % 2}


def _list_facets(simplex: Simplex) -> Iterable[Simplex]:
    return combinations(simplex, len(simplex) - 1) if len(simplex) > 1 else ()


def check_chain_map(
    mapping: MultivaluedMap, cells: ArrayLike | None = None, rule: Rule = "intersection"
) -> int:
    """Check that a chain selector φ exists, is carried by the images, and satisfies ∂φ = φ∂.

    This holds if the images are acyclic under `rule`. Every simplex on `cells` is tested.

    Args:
        mapping: The multivalued map.
        cells: Cell indices or a mask, by default all cells.
        rule: The acyclicity rule: `"intersection"` or `"union"`.

    Returns:
        The number of simplices of positive degree on which φ is nonzero.

    Raises:
        Violation: A cell has no image, no selector is found, or φ is not a carried chain map.
        InputError: An argument is invalid.
    """
    landmarks = require_result(mapping, MultivaluedMap, "witness_map").landmarks
    values.make_choice_parser("intersection", "union")(rule, "rule")
    space, keys = landmarks._space, landmarks._keys[read_cells(cells, "cells", len(landmarks))]
    rows = mapping._enclosure.compute_images(keys)
    if not rows.sizes.all():
        raise Violation(f"{space.describe_cell(int(keys[rows.sizes.argmin()]))} has no image")
    images = dict(zip(keys.tolist(), map(set, rows.to_lists()), strict=True))
    phi, count = ChainSelector(space, keys, rows, rule), 0
    used: set[Simplex] = set()
    for simplex in (s for layer in list_simplices(space, keys) for s in as_simplices(layer)):
        try:
            chain = phi(simplex)
        except NotProved as error:
            raise Violation(f"no chain selector was found: {error}") from None
        carriers = [images[cell] for cell in simplex]
        if rule == "union":
            carriers = [set().union(*carriers)]
        boundary = _sum_mod_2(face for term in chain for face in _list_facets(term))
        violations = {
            "φ of a vertex is not one vertex": len(simplex) == 1 and len(chain) != 1,
            "φ changes the degree": any(len(term) != len(simplex) for term in chain),
            "φ is not carried": not all(any(set(t) <= c for c in carriers) for t in chain),
            "∂φ ≠ φ∂": boundary
            != _sum_mod_2(term for face in _list_facets(simplex) for term in phi(face)),
        }
        for message, is_violated in violations.items():
            if is_violated:
                raise Violation(f"{message} on a simplex at {space.describe_cell(simplex[0])}")
        used.update(chain)
        count += len(simplex) > 1 and bool(chain)
    targets = to_int_array(sorted({cell for simplex in used for cell in simplex}))
    if invalid_simplices := used - {
        s for layer in list_simplices(space, targets) for s in as_simplices(layer)
    }:
        raise Violation(
            "φ uses cells with no common point, at "
            f"{space.describe_cell(min(invalid_simplices)[0])}"
        )
    return count


def check_selectors_agree(pair: steps.IndexPair, rule: Rule | None = None, *, seed: int = 0) -> int:
    """Check that a selector that maps each vertex to a random image cell gives the same index.

    Args:
        pair: The result of `steps.index_pair`.
        rule: The acyclicity rule, by default the first that holds.
        seed: The seed of the random selector.

    Returns:
        The sum of the Betti numbers of the index.

    Raises:
        Violation: The invariant factors differ.
        NotProved: The images are not acyclic.
        InputError: An argument is invalid.
    """
    index = steps.index_map(pair, rule)
    space, cells = pair.mapping.landmarks._space, pair._pair.cells
    rows = pair.mapping._enclosure.compute_images(cells)
    rng = np.random.default_rng(values.make_integer_parser(0, 2**64)(seed, "seed"))
    order = np.lexsort((rng.random(len(rows.values)), rows.row_indices))
    phi = ChainSelector(space, cells, RaggedArray(rows.starts, rows.values[order]), index.rule)
    homology = RelativeHomology(space, pair._pair.interior, pair._pair.exit)
    inside, factors = set(pair._pair.interior.tolist()), []
    for degree in homology.degrees:
        columns = []
        for cycle in homology.get_generators(degree):
            image = (s for s in phi.map_chain(as_simplices(cycle)) if not inside.isdisjoint(s))
            columns.append(
                sum(1 << k for k in homology.get_homology_class(as_array(image, degree)))
            )
        factors.append(
            matrices.compute_invariant_factors(matrices.compute_invertible_part(columns))
        )
    if factors != index.invariant_factors:
        raise Violation(f"two selectors give the indices {index.invariant_factors} and {factors}")
    return sum(index.betti)


def check_rules_agree(pair: steps.IndexPair) -> int:
    """Check that the intersection rule and the union rule give the same index.

    Args:
        pair: The result of `steps.index_pair`.

    Returns:
        The sum of the Betti numbers of the index.

    Raises:
        Violation: The invariant factors differ.
        NotProved: The images are not acyclic under one of the rules.
        InputError: An argument is invalid.
    """
    first, second = steps.index_map(pair, "intersection"), steps.index_map(pair, "union")
    if first.invariant_factors != second.invariant_factors:
        raise Violation(f"the rules disagree: {first!r} and {second!r}")
    return sum(first.betti)


def check_index(
    problem: Mapping[str, Any],
    methods: Sequence[Mapping[str, Any]] = ({},),
    *,
    betti: Sequence[int] | None = None,
) -> int:
    """Check that every method that proves a problem gives the same Conley index.

    Args:
        problem: A dict of tables whose goal is `conley-index` or `periodic-orbit`.
        methods: The `[method]` tables to compare.
        betti: The expected Betti numbers of the index, if known.

    Returns:
        The number of methods that gave a proof.

    Raises:
        Violation: Two indices differ, an index contradicts `betti`, or the checker rejects a proof.
        InputError: An argument is invalid.
    """
    if not isinstance(problem, Mapping) or not values.is_list(methods):
        raise InputError("give the problem as a dict of tables, and the methods as a list of dicts")
    expected = (
        None
        if betti is None
        else list(values.make_list_parser(values.make_integer_parser(0))(betti, "betti"))
    )
    proved: list[tuple[Mapping[str, Any], list[list[str]]]] = []
    for method in methods:
        try:
            claims = prove({**problem, "method": method}, workers=1).claims
        except CertificateRejectedError as failure:
            raise Violation(f"with the method {method}, {failure}") from None
        except NotProved:
            continue
        indices = [claim for claim in claims if claim["kind"] == "conley-index"]
        if len(indices) != 1:
            raise InputError("the goal must be conley-index or periodic-orbit")
        if expected is not None and indices[0]["betti"] != expected:
            raise Violation(f"{method} gives Betti numbers {indices[0]['betti']}, not {expected}")
        proved.append((method, indices[0]["invariant_factors"]))
        if proved[-1][1] != proved[0][1]:
            raise Violation(" but ".join(f"{m} gives {f}" for m, f in (proved[0], proved[-1])))
    return len(proved)
