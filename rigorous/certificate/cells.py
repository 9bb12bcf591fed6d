"""Encode cells, enclosures and index pairs, and assemble them into an `index-pair` proof."""

from collections.abc import Mapping

import numpy as np

from rigorous.certificate.claims import Claim
from rigorous.certificate.encoding import Json, encode_cells, encode_sample_pairs, encode_table
from rigorous.certificate.parts import ProofPart, encode_proof_header
from rigorous.conley.enclosure.base import (
    DirectRecord,
    Enclosure,
    EnclosureRecord,
    GridRecord,
    WitnessRecord,
)
from rigorous.conley.geometry.landmarks import FiniteLandmarks
from rigorous.conley.geometry.lattice import Lattice
from rigorous.conley.geometry.space import CellSpace
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.conley.index.conley_index import ConleyIndexMap, Piece
from rigorous.core.boxes import round_outward
from rigorous.core.exact import Box, Interval, format_number
from rigorous.core.ragged import Floats


def encode_geometry(space: CellSpace) -> Json:
    """Return the `geometry` entry for `space`; raise TypeError if the format has none."""
    if isinstance(space, FiniteLandmarks):
        return {
            "kind": "landmarks",
            "denominator": space.denominator,
            "points": space.numerators,
            "alpha_squared": format_number(space.alpha_squared),
        }
    if not isinstance(space, Lattice):
        raise TypeError(f"the format has no geometry for a {type(space).__name__}")
    lattice = {
        "kind": "affine-lattice",
        "origin": [format_number(entry) for entry in space.origin],
        "basis": [[format_number(entry) for entry in vector] for vector in space.basis],
    }
    if isinstance(space, VoronoiLattice):
        return lattice | {
            "kind": "voronoi-lattice",
            "alpha_squared": format_number(space.alpha_squared),
        }
    return lattice


def encode_enclosure(space: CellSpace, record: EnclosureRecord) -> Json:
    """Return the `enclosure` entry for `record`, whose cells belong to `space`."""
    if isinstance(record, DirectRecord):
        return {
            "kind": "direct",
            "scale": record.scale,
            "blocks": record.blocks.tolist(),
            "extra": encode_table(space, record.enlarged, record.additions),
        }
    if isinstance(record, GridRecord):
        cells = encode_cells(space, record.cells)
        return {"cells": cells, "blocks": encode_integers(record.blocks)}
    return _encode_witnesses(space, record)


def encode_integers(rows: Floats) -> list[int]:
    """Flatten `rows` of integer-valued doubles, of any magnitude, to a list of integers."""
    if abs(rows).max(initial=0) >= 2.0**63:
        return [int(entry) for entry in rows.ravel().tolist()]
    result: list[int] = rows.astype(np.int64).ravel().tolist()
    return result


def _encode_witnesses(space: CellSpace, record: WitnessRecord) -> Json:
    deltas = [format_number(delta) for delta in record.deltas]
    result: Json = {
        "kind": "witness",
        "epsilon": None if record.epsilon is None else format_number(record.epsilon),
        "delta": deltas[0] if len(set(deltas)) == 1 else deltas or None,
        "alpha_bound": record.alpha_bound,
        "map": encode_table(space, record.cells, record.images),
    }
    if record.map_samples is not None:
        result["lipschitz"] = format_number(record.map_samples.lipschitz)
        result["noise"] = format_number(record.map_samples.noise)
        result["samples"] = encode_sample_pairs(record.map_samples.pairs)
    return result


def encode_pair(index: ConleyIndexMap) -> Json:
    """Return the `pair` entry for `index`: its exit set and its pieces."""
    return {
        "field": 2,
        "rule": index.rule,
        "exit": encode_cells(index.space, index.pair.exit),
        "pieces": [_encode_piece(index.space, piece) for piece in index.pieces],
    }


def _encode_piece(space: CellSpace, piece: Piece) -> Json:
    generators, selector = piece.chains
    return {
        "cells": encode_cells(space, piece.cells),
        "generators": [[encode_cells(space, z) for z in degree] for degree in generators],
        "selector": [encode_table(space, keys, values) for keys, values in selector],
    }


def build_index_part(
    ranges: Mapping[str, Interval],
    enclosure: Enclosure,
    index: ConleyIndexMap,
    claims: list[tuple[Claim, Json]],
) -> ProofPart:
    """Return the proof of `claims` by `index` and `enclosure`, on the parameter box `ranges`."""
    record = enclosure.build_record(index.pair.cells)
    proof = encode_proof_header("index-pair", ranges) | {
        "geometry": encode_geometry(enclosure.space),
        "enclosure": encode_enclosure(enclosure.space, record),
        "pair": encode_pair(index),
    }
    if isinstance(record, WitnessRecord):
        return ProofPart(proof, claims, record.data_samples)
    return ProofPart(proof, claims, atlas=enclosure.get_flow_models(record))


def get_piece_boxes(index: ConleyIndexMap, word: list[int]) -> list[Box]:
    """Return an outward-rounded bounding box for each piece of `index` that `word` lists."""
    return [round_outward(index.space.get_bounding_box(index.pieces[p].cells)) for p in word]
