"""Section 11: an atlas of Taylor models, and the map that it encloses."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import ceil, floor
from typing import Any

from ..arithmetic.interval import IntervalArithmetic, iv_add
from ..kernel.kinds import Box, Gradient, Interval, Periods
from ..kernel.limits import (
    BUDGET,
    Undefined,
    charge_steps,
    charge_transient_steps,
    locate_errors,
    map_tasks,
    require,
)
from .equations import FlowDefinition, FlowEquations
from .model_integration import ModelIntegration
from .ring import SeriesRing
from .taylor_model import MonomialBasis, TaylorModel

FLOW_CONDITIONS = {
    "field": "The field is analytic near each orbit that is followed.",
    "pace": "Each step moves every orbit forward in time.",
    "slack": "The solutions exist, and stay near their polynomials.",
    "crossing": "Each orbit ends at its first crossing of the section, which is transversal, or "
    "else after just one step.",
    "model": "On each model's box the map is analytic, and within its error of its polynomials.",
}
PROGRESS_MODEL_COUNT = 30  # With more models, progress is reported per model.
MAX_PERIOD_PARTS = 4
MAX_MODEL_BITS = 1024  # The integers of a model exceed the atlas's `bits` by at most this many.
Piece = list[Interval]


class Atlas:
    """The constructor verifies every model of the JSON `value` for `field`, or raises Rejected."""

    def __init__(self, value: Any, field: FlowDefinition) -> None:
        self.unit = value["unit"]
        self.models = value["models"]
        self.tree = value["tree"]
        weights = value["weights"]
        require(
            len(weights) == len(field.coordinate_axes) + field.parameter_count,
            "syntax",
            "it needs a weight for each variable and range",
        )
        require(max(weights) <= value["order"], "syntax", "no weight may exceed the order")
        require(self.unit <= value["bits"], "syntax", "unit must not exceed bits")
        ring = SeriesRing(value["order"], weights, value["bits"], value["room"])
        self.monomials = MonomialBasis(ring.monomials)
        with locate_errors("the field", "field"):
            equations = FlowEquations(field, ring, value["room"])
        require(self.models, "syntax", "an atlas needs a model")
        self._check_tree(len(weights))

        budget = BUDGET.get()
        initial_progress = (budget and budget.completed_fraction) or 0

        def verify_model(index: int) -> None:
            with locate_errors(f"model {index}", "field"):
                self._check_lengths(self.models[index], equations)
                ModelIntegration(self.models[index], equations, self.unit)
            if budget and len(self.models) > PROGRESS_MODEL_COUNT:
                budget.completed_fraction = (
                    initial_progress + (index + 1) / len(self.models) / budget.proof_count
                )

        steps = sum(len(model["steps"]) for model in self.models) * equations.time_step.field.cost
        map_tasks(verify_model, range(len(self.models)), steps)

    def _check_tree(self, axes: int) -> None:
        charge_steps(3 * len(self.tree))
        for index, (axis, _, *children) in enumerate(self.tree):
            require(0 <= axis < axes, "syntax", f"tree node {index} has an invalid axis")
            for child in children:
                is_valid = index < child < len(self.tree) or -len(self.models) - 2 < child < 0
                require(
                    is_valid,
                    "syntax",
                    f"tree node {index} must link to a later node, a model or -1",
                )

    def _check_lengths(self, model: Any, equations: FlowEquations) -> None:
        ring, size = equations.ring, equations.size
        axes = len(ring.monomials[0])
        is_valid = (
            len(model["centre"]) == len(model["radii"]) == axes and len(model["slack"]) == size
        )
        is_valid &= all(0 < len(terms) <= len(ring.monomials) for terms in model["terms"])
        is_valid &= all(len(step) in (2, size + 1) and step[0] > 0 for step in model["steps"])
        require(is_valid, "syntax", "a list has the wrong length, or a step has no substeps")
        lists = [model[key] for key in ("centre", "radii", "errors", "slack")]
        max_entry = max(
            max(map(abs, entries)) for entries in (*lists, *model["terms"], *model["steps"])
        )
        within_limit = (
            max_entry.bit_length() <= ring.bits + MAX_MODEL_BITS and model["grain"] <= ring.bits
        )
        require(within_limit, "limit", "it has too large a number")


class AtlasMap:
    """The `IntervalMap` of an atlas, for a box of parameters.

    The tree is untrusted: it only subdivides a box, and each piece is then checked to lie in the
    domain of its model. Within this class lengths are in units of 2^-(bits + unit).
    """

    cost = 30  # Excluding the cost of each piece.
    is_analytic = True  # Wherever an enclosure is returned.

    def __init__(self, atlas: Atlas, domain: Box, periods: Periods, parameters: Box, bits: int):
        self.iv = IntervalArithmetic(bits)
        self.unit = atlas.unit
        self.tree = atlas.tree
        self.n = len(periods)
        self.scale = 1 << (bits + atlas.unit)
        charge_steps(10 * len(atlas.models) * self.iv.cost)
        self.taylor_models = [TaylorModel(model, atlas.monomials, bits) for model in atlas.models]
        self.parameters = [self._round_outward(*side) for side in parameters]
        self.periodic_sides = [
            side if period else None for side, period in zip(domain, periods, strict=True)
        ]

    def _round_outward(self, low: Fraction, high: Fraction) -> Interval:
        return floor(low * self.scale), ceil(high * self.scale)

    def _split_periodic_side(self, axis: int, side: Interval) -> list[tuple[Interval, Interval]]:
        """Split `side` at the period boundaries. Return each part, translated into the domain, and
        an enclosure of its translation."""
        periodic_side = self.periodic_sides[axis]
        if periodic_side is None:
            return [(side, (0, 0))]
        charge_transient_steps(40 * self.iv.cost)
        start, end = periodic_side
        period = end - start
        low, high = Fraction(side[0], self.scale), Fraction(side[1], self.scale)
        first, last = ceil((low - end) / period), floor((high - start) / period)
        if last - first >= MAX_PERIOD_PARTS:
            raise Undefined("a box spans too many periods")
        parts = []
        for shift in (turns * period for turns in range(first, last + 1)):
            part = self._round_outward(max(low - shift, start), min(high - shift, end))
            parts.append((part, self._round_outward(shift, shift)))
        return parts

    def _reduce_to_domain(self, box: Sequence[Interval]) -> Iterator[tuple[Piece, Piece]]:
        """Yield each part of `box`, extended by the parameters, and the multiples of the periods
        that were subtracted. The field is periodic, so the image is translated by the same."""
        sides = [(low << self.unit, high << self.unit) for low, high in box]
        for parts in product(*map(self._split_periodic_side, range(self.n), sides)):
            yield [*(part for part, _ in parts), *self.parameters], [shift for _, shift in parts]

    def _subdivide_box(self, box: Piece) -> Iterator[tuple[TaylorModel, Piece]]:
        stack = [(0 if self.tree else -2, box)]
        while stack:
            node, piece = stack.pop()
            depth = 0
            while node >= 0:
                depth += 1
                axis, cut, below, above = self.tree[node]
                cut <<= self.iv.bits
                low, high = piece[axis]
                if low < cut < high:
                    stack.append((above, [*piece[:axis], (cut, high), *piece[axis + 1 :]]))
                    piece = [*piece[:axis], (low, cut), *piece[axis + 1 :]]
                node = below if low < cut or high == cut else above
            charge_transient_steps(depth * self.iv.cost)
            if node == -1:
                raise Undefined("no model of the flow covers a part of the box")
            yield self.taylor_models[-2 - node], piece

    def enclose_values(self, box: Sequence[Interval]) -> list[Interval]:
        hull: list[Interval] = []
        for part, shifts in self._reduce_to_domain(box):
            for model, piece in self._subdivide_box(part):
                image = map(iv_add, model.enclose_values(piece, slice(self.n)), shifts)
                hull = _extend_hull(hull, list(image))
        return [(low >> self.unit, -(-high >> self.unit)) for low, high in hull]

    def enclose_derivatives(
        self, box: Sequence[Interval], seeds: Sequence[Gradient]
    ) -> list[Gradient]:
        hull: list[Interval] = []
        for part, _ in self._reduce_to_domain(box):
            for model, piece in self._subdivide_box(part):
                hull = _extend_hull(
                    hull, [entry for row in model.enclose_jacobian(piece, self.n) for entry in row]
                )
        rows: list[Gradient] = []
        for start in range(0, len(hull), self.n):
            row = []
            for column in zip(*seeds, strict=True):
                lows, highs = zip(*map(self.iv.multiply, hull[start:], column), strict=True)
                row.append((sum(lows), sum(highs)))
            rows.append(row)
        return rows

    def enclose_return_time(self, box: Sequence[Interval]) -> tuple[Fraction, Fraction]:
        """Enclose the return time at those points of `box` that some model covers.

        Raises:
            Undefined: If no model intersects `box`.
        """
        hull: list[Interval] = []
        for part, _ in self._reduce_to_domain(box):
            charge_transient_steps(len(self.taylor_models) * len(part) * self.iv.cost)
            for model in self.taylor_models:
                pairs = zip(part, model.inner_box, strict=True)
                piece = [(max(a, c), min(b, d)) for (a, b), (c, d) in pairs]
                if all(low <= high for low, high in piece):
                    hull = _extend_hull(hull, model.enclose_values(piece, slice(self.n, None)))
        if not hull:
            raise Undefined("no model of the flow intersects the box")
        [(low, high)] = hull
        return Fraction(low, self.scale), Fraction(high, self.scale)


def _extend_hull(hull: list[Interval], other: list[Interval]) -> list[Interval]:
    """Return the componentwise hull of `hull` and `other`. An empty `hull` is the empty set."""
    return [(min(a, c), max(b, d)) for (a, b), (c, d) in zip(hull or other, other, strict=True)]


REGISTRY_ENTRIES = {
    "shape": {
        "model": (
            "centre:integer* radii:count* terms:integer**n+1 errors:index*n+1 slack:count* "
            "grain:index steps:integer** landing:count"
        )
    },
    "meaning": FLOW_CONDITIONS,
}
