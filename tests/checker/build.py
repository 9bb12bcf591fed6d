"""Builds small certificates by brute force, from the format page alone.

Nothing here uses the prover or the checker. A cell is a tuple; a simplex is sorted cells.
"""

import json
from fractions import Fraction
from itertools import combinations, product


def encode_cells(cells):
    cells = list(cells)
    before = [(0,) * len(cell) for cell in cells[:1]] + cells
    return [
        a - b
        for new, old in zip(cells, before, strict=False)
        for a, b in zip(new, old, strict=True)
    ]


def encode_chain(simplices):
    return encode_cells(cell for simplex in sorted(simplices) for cell in simplex)


def encode_table(mapping):
    keys = sorted(mapping)
    return {
        "keys": encode_chain(keys),
        "sizes": [len(mapping[key]) for key in keys],
        "values": encode_cells(
            c for key in keys for simplex in sorted(mapping[key]) for c in simplex
        ),
    }


def encode_map(images):
    return encode_table({(i,): [(j,) for j in image] for i, image in images.items()})


def make_cell_range(first, last):
    return [(i,) for i in range(first, last + 1)]


def make_cell_grid(*sides):
    return list(product(*(range(first, last + 1) for first, last in sides)))


def make_lattice_nerve(*periods):
    """The test for a simplex, on a lattice whose m-th coordinate wraps after periods[m] cells."""

    def are_adjacent(a, b):
        gaps = [y - x for x, y in zip(a, b, strict=True)]
        for m, period in enumerate(periods):
            gaps[m] = (gaps[m] + 1) % period - 1 if period else gaps[m]
        return set(gaps) <= {0, 1} or set(gaps) <= {0, -1}

    return lambda cells: all(are_adjacent(a, b) for a, b in combinations(cells, 2))


def list_simplices(cells, k, nerve):
    layer = [(cell,) for cell in sorted(cells)]
    for _ in range(k):
        layer = [(*s, c) for s in layer for c in sorted(cells) if c > s[-1] and nerve((*s, c))]
    return layer


def list_facets(simplex):
    return set(combinations(simplex, len(simplex) - 1)) - {()}


class Span:
    """A span over Z2 of sets, which tracks each as a combination of the labeled ones."""

    def __init__(self):
        self.pivots = {}

    def reduce_vector(self, vector, labels=()):
        vector, labels = set(vector), set(labels)
        while vector and max(vector) in self.pivots:
            other, pivot_labels = self.pivots[max(vector)]
            vector, labels = vector ^ other, labels ^ pivot_labels
        return vector, labels

    def add_vector(self, vector, label):
        """Returns None if the vector is new, and otherwise the labels that sum to zero."""
        vector, labels = self.reduce_vector(vector, [label])
        if not vector:
            return labels
        self.pivots[max(vector)] = vector, labels
        return None


def compute_generators(piece, rest, n, nerve):
    def filter_relative(chain):
        return [s for s in chain if set(s) & set(piece)]

    cells = [*piece, *(c for c in rest if any(nerve((c, own)) for own in piece))]
    layers = [filter_relative(list_simplices(cells, k, nerve)) for k in range(n + 2)]
    found = []
    for k in range(n + 1):
        lower, upper = Span(), Span()
        cycles = [
            z for s in layers[k] if (z := lower.add_vector(filter_relative(list_facets(s)), s))
        ]
        for s in layers[k + 1]:
            upper.add_vector(filter_relative(list_facets(s)), s)
        found.append([z for t, z in enumerate(cycles) if upper.add_vector(z, t) is None])
    return found


def compute_selector(cycles, images, nerve, rule):
    tops = [s for degree in cycles for z in degree for s in z]
    gamma = {f for s in tops for size in range(len(s)) for f in combinations(s, size + 1)}
    phi = {}
    for simplex in sorted(gamma, key=len):
        carriers = [images[i] for i in simplex]
        if len(simplex) == 1:
            phi[simplex] = {(min(carriers[0]),)}
            continue
        span, expected_boundary = Span(), set()
        for cells in [set().union(*carriers)] if rule == "union" else carriers:
            for s in list_simplices(cells, len(simplex) - 1, nerve):
                span.add_vector(list_facets(s), s)
        for face in list_facets(simplex):
            expected_boundary ^= phi[face]
        phi[simplex] = span.reduce_vector(expected_boundary)[1]
    return phi


def make_piece(cells, cycles, phi):
    return {
        "cells": encode_cells(cells),
        "generators": [[encode_chain(z) for z in degree] for degree in cycles],
        "selector": [
            encode_table({s: v for s, v in phi.items() if len(s) == k + 1})
            for k in range(len(cycles))
        ],
    }


def make_pair(pieces, exits, images, nerve=None, rule="union", n=None):
    nerve, n = nerve or make_lattice_nerve(), n or len(pieces[0][0])
    built = []
    for cells in pieces:
        cycles = compute_generators(cells, exits, n, nerve)
        built.append(make_piece(cells, cycles, compute_selector(cycles, images, nerve, rule)))
    return {"field": 2, "rule": rule, "exit": encode_cells(exits), "pieces": built}


def dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


def compute_support(w):
    return sum(abs(a - b) for a, b in combinations([-sum(w), *w], 2))


def make_block(k, b, c, jacobian, r, *directions):
    return [
        k,
        *b,
        *c,
        *(x for row in jacobian for x in row),
        *r,
        *(x for w in directions for x in w),
    ]


def make_affine_blocks(scale, jacobian, offset, k=4, r=1):
    """Blocks around the origin for s·g(u) = offset + J·u."""
    n = len(offset)
    return [
        make_block(
            k,
            b,
            [o + (dot(row, b) << k) for o, row in zip(offset, jacobian, strict=True)],
            jacobian,
            [r] * n,
        )
        for b in product((-1, 0), repeat=n)
    ]


def make_direct_enclosure(scale, blocks, extra=None):
    return {"kind": "direct", "scale": scale, "blocks": blocks, "extra": encode_map(extra or {})}


def compute_direct_image(enclosure, i):
    """F(i) on the lattice that does not wrap, by testing every nearby vector."""
    n, s, q = len(i), enclosure["scale"], 2 * len(i) + 2
    flat = min(b for b in enclosure["blocks"] if b[1 : n + 1] == [x >> b[0] for x in i])
    b, c, *rest = (flat[start : start + n] for start in range(1, len(flat), n))
    jacobian, r, directions = rest[:n], rest[n], rest[n + 1 :]
    inside = [x - (y << flat[0]) for x, y in zip(i, b, strict=True)]
    center = [x + dot(row, inside) for x, row in zip(c, jacobian, strict=True)]
    units = [[int(m == k) for m in range(n)] for k in range(n)]
    normals = [[(n + 1) * x - sum(e) for x in e] for e in product((0, 1), repeat=n)]
    slabs = [
        (
            w,
            s * compute_support(w)
            + compute_support([dot(w, column) for column in zip(*jacobian, strict=True)])
            + q * dot(map(abs, w), r),
        )
        for w in units + normals + directions
    ]
    sides = [
        ((q * x - h) // (q * s), (q * x + h) // (q * s))
        for x, (_, h) in zip(center, slabs, strict=False)
    ]
    return {
        j
        for j in make_cell_grid(*sides)
        if all(q * abs(s * dot(w, j) - dot(w, center)) <= h for w, h in slabs)
    }


def compute_exit_set(cells, images_of, nerve=None):
    """The least E with F(N) ∩ o(S) ⊆ N, and F on N."""
    nerve, images, pending = nerve or make_lattice_nerve(), {}, list(cells)
    while pending:
        if (i := pending.pop()) not in images:
            images[i] = images_of(i)
            pending += [
                j for j in images[i] if j not in images and any(nerve((j, c)) for c in cells)
            ]
    return sorted(set(images) - set(cells)), images


def make_lattice(n, spacing="1", origin="0"):
    basis = [[spacing if m == k else "0" for m in range(n)] for k in range(n)]
    return {"kind": "affine-lattice", "origin": [origin] * n, "basis": basis}


def make_formula_system(*components, domain=("-99", "99"), periodic=(), **parameters):
    return {
        "kind": "map",
        "variables": list("xyzw"[: len(components)]),
        "map": list(components),
        "parameters": parameters,
        "domain": [list(domain) for _ in components],
        "periodic": list(periodic),
    }


def make_proof(geometry, enclosure, index_pair, **parameters):
    return {
        "kind": "index-pair",
        "parameters": parameters,
        "geometry": geometry,
        "enclosure": enclosure,
        "pair": index_pair,
    }


def make_direct_proof(geometry, enclosure, pieces, rule="union"):
    exits, images = compute_exit_set(
        [c for p in pieces for c in p], lambda i: compute_direct_image(enclosure, i)
    )
    return make_proof(geometry, enclosure, make_pair(pieces, exits, images, rule=rule))


def make_box(*sides):
    return [[str(Fraction(str(end))) for end in side] for side in sides]


def make_index_claim(bounds, *factors):
    betti = [sum(1 if p == "x+1" else int(p[2:].split("+")[0]) for p in ps) for ps in factors]
    return {
        "kind": "conley-index",
        "box": bounds,
        "betti": betti,
        "nontrivial": any(betti),
        "invariant_factors": list(factors),
    }


def make_orbit_claim(*boxes):
    return {"kind": "periodic-orbit", "period": len(boxes), "boxes": list(boxes)}


def make_certificate(system, proofs, *claims):
    """Each claim comes with the fields of its one support, by default in proof 0."""
    return {
        "format": "rigorous-certificate",
        "version": 1,
        "system": system,
        "claims": [claim for claim, _ in claims],
        "support": [[{"proof": 0, **support}] for _, support in claims],
        "proofs": proofs,
    }


def encode_json(value):
    return json.dumps(value, separators=(",", ":")).encode()
