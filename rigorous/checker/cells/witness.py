"""Section 4: the enclosure by witnesses, with the conditions that concern the samples.

These are **map**, **tolerance**, **witness-map**, **interior**, **alpha-bound** and **clique**.
With **density** they make F an enclosure of every map that fits the samples with the bounds c and
η (mathematics.md, "The enclosure by witnesses").
"""

from collections.abc import Sequence, Set
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple, Protocol

from ..arithmetic.exact import (
    Point,
    compute_distance_margin,
    is_root_at_most,
    scale_points,
    subtract_vectors,
)
from ..kernel.kinds import Margins
from ..kernel.limits import Rejected, charge_steps, compute_cost_factor, map_tasks, require
from .bisectors import VoronoiCells
from .density import check_density
from .locator import LandmarkLocator
from .nerve import enumerate_cliques

# The keys of an enclosure that embeds its samples, as that of a formula must.
EMBEDDED_SAMPLE_KEYS = ("lipschitz", "noise", "samples")
SAMPLE_KEYS_MESSAGE = "it has lipschitz, noise and samples exactly if f is a formula"


class WitnessSamples(Protocol):
    """The sample data that a witness enclosure requires."""

    @property
    def denominator(self) -> int:
        """The common denominator of the integer points."""

    @property
    def xs(self) -> Sequence[Point]:
        """The points x_t."""

    @property
    def ys(self) -> Sequence[Point]:
        """The points y_t."""

    @property
    def bounds(self) -> Sequence[Fraction]:
        """c and η, or nothing if the assurance is `combinatorial`."""


class Tolerances(NamedTuple):
    """A cell's e_i, for the points x_t, and its e'_i, for the points y_t."""

    source: Fraction
    target: Fraction


class WitnessEnclosure:
    """The constructor checks the conditions on the table `map`, which is F on `cells` = N.

    `margins` has the conditions checked, each with a lower bound on its margin if it has one. The
    samples `xs` and `ys` are integers over `unit`, and so is every landmark.
    """

    sample_keys: tuple[str, ...] = ()

    def __init__(
        self, value: Any, geometry: VoronoiCells, samples: WitnessSamples, cells: Set[int]
    ) -> None:
        self.geometry = geometry
        self.margins: Margins = {"witness-map": None}
        self.map = geometry.read_multivalued_map(value["map"], "the map")
        unmatched = self.map.keys() ^ cells
        if unmatched:
            label = geometry.format_cell(min(unmatched))
            raise Rejected("map", f"its keys differ from N in cell {label}")
        present = tuple(key for key in EMBEDDED_SAMPLE_KEYS if key in value)
        require(present == self.sample_keys, "syntax", SAMPLE_KEYS_MESSAGE)

        self.unit = lcm(samples.denominator, geometry.denominator)
        charge_steps(3 * len(samples.xs) * compute_cost_factor(self.unit))
        self.xs = scale_points(samples.xs, self.unit // samples.denominator)
        self.ys = scale_points(samples.ys, self.unit // samples.denominator)

        stated = value["epsilon"] is not None
        require(stated or not value["alpha_bound"], "syntax", "alpha_bound needs epsilon")
        if samples.bounds:
            c, eta = samples.bounds
            self._check_with_bounds(value, c, eta)
        else:
            has_only_epsilon = stated and value["delta"] is None and not value["alpha_bound"]
            require(
                has_only_epsilon,
                "syntax",
                "samples alone need epsilon, and no delta or alpha_bound",
            )
            self._check_witness_map(self._make_uniform_tolerances(Fraction(value["epsilon"])))

    def _check_with_bounds(self, value: Any, c: Fraction, eta: Fraction) -> None:
        """Check the conditions that apply unless the assurance is `combinatorial`."""
        deltas = self._read_deltas(
            value["delta"], compute_cost_factor(c.denominator, eta.denominator)
        )
        # If x is within δ of x_t, then f(x) is within c·δ + η of y_t. And a point within ρ of a
        # cell witnesses it within 2ρ.
        image_radii = {cell: c * delta + eta for cell, delta in deltas.items()}
        tolerances = {cell: Tolerances(2 * deltas[cell], 2 * image_radii[cell]) for cell in deltas}
        if value["epsilon"] is not None:
            epsilon = Fraction(value["epsilon"])
            self._check_tolerance(tolerances, epsilon)
            tolerances = self._make_uniform_tolerances(epsilon)
        self._check_witness_map(tolerances)
        self._check_density(deltas)
        if not self.geometry.fills_space:
            self._check_interior(image_radii)
        self._check_bounds(deltas, c, eta)
        if value["alpha_bound"]:
            self._check_alpha_bound(Fraction(value["epsilon"]))
            self._check_clique()

    def _check_bounds(self, deltas: dict[int, Fraction], c: Fraction, eta: Fraction) -> None:
        """Do nothing: for data, c and η are assumptions. The subclass for formulas checks them."""

    def _read_deltas(self, given: Any, cost: int) -> dict[int, Fraction]:
        """Return δ_i by cell. `given` is one number, or a list in the order of the map's keys."""
        listed = given if type(given) is list else [given] * len(self.map)
        require(given and len(listed) == len(self.map), "syntax", "each cell of N needs a delta")
        charge_steps(cost * sum(50 + len(text) for text in listed))
        return dict(zip(self.map, map(Fraction, listed), strict=True))

    def _make_uniform_tolerances(self, epsilon: Fraction) -> dict[int, Tolerances]:
        """Return tolerances that both equal `epsilon` in every cell."""
        return dict.fromkeys(self.map, Tolerances(epsilon, epsilon))

    def _check_tolerance(self, required: dict[int, Tolerances], epsilon: Fraction) -> None:
        """Check **tolerance**: ε is at least both of the `required` tolerances of each cell."""
        maximum, cell = max((max(pair), cell) for cell, pair in required.items())
        detail = (
            "epsilon is below 2 delta or 2(c delta + eta) in cell "
            f"{self.geometry.format_cell(cell)}"
        )
        require(maximum <= epsilon, "tolerance", detail)
        self.margins["tolerance"] = epsilon - maximum

    def _check_witness_map(self, tolerances: dict[int, Tolerances]) -> None:
        """Check **witness-map**.

        Also records for each cell the `offsets` from its landmark to its samples x_t, and in
        `farthest` the greatest d(y_t, L)² among them.
        """
        geometry = self.geometry
        self.sources = LandmarkLocator(
            geometry, self.unit, max(e.source for e in tolerances.values())
        )
        targets = LandmarkLocator(geometry, self.unit, max(e.target for e in tolerances.values()))
        # The tolerances in the samples' unit, each as a numerator and a denominator.
        source_ratios = {}
        target_ratios = {}
        for i, e in tolerances.items():
            source_ratios[i] = (e.source * self.unit).as_integer_ratio()
            target_ratios[i] = (e.target * self.unit).as_integer_ratio()
        ratios = [*source_ratios.values(), *target_ratios.values()]
        cost = compute_cost_factor(*(part for ratio in ratios for part in ratio))
        images = {cell: set(image) for cell, image in self.map.items()}
        self.offsets: dict[int, list[Point]] = {cell: [] for cell in self.map}
        self.farthest = dict.fromkeys(self.map, 0)

        for t, (x, y) in enumerate(zip(self.xs, self.ys, strict=True)):
            x_to_nearest, near_x = self.sources.compute_distances(x)
            charge_steps(cost * len(near_x))
            # Witnessing l within e is d(x, l) <= d(x, L) + e, which is decided exactly on squares.
            witnessed = [
                (i, landmark)
                for square, i, landmark in near_x
                if i in images and is_root_at_most(square, x_to_nearest, *source_ratios[i])
            ]
            if not witnessed:
                continue
            y_to_nearest, near_y = targets.compute_distances(y)
            for i, landmark in witnessed:
                charge_steps(cost * (3 + len(near_y)))
                self.offsets[i].append(subtract_vectors(x, landmark))
                self.farthest[i] = max(self.farthest[i], y_to_nearest)
                for square, j, _ in near_y:
                    if j not in images[i] and is_root_at_most(
                        square, y_to_nearest, *target_ratios[i]
                    ):
                        ends = f"cell {geometry.format_cell(i)} to cell {geometry.format_cell(j)}"
                        detail = f"sample {t} joins {ends}, which is not in its image"
                        raise Rejected("witness-map", detail)
        for cell, offsets in self.offsets.items():
            if not offsets:
                raise Rejected("witness-map", f"cell {geometry.format_cell(cell)} has no sample")

    def _check_density(self, deltas: dict[int, Fraction]) -> None:
        """Check **density** in each cell, using that cell's samples alone."""
        # Neighbor offsets are cached, so they are computed before the work is distributed.
        neighbor_offsets = {
            cell: list(self.geometry.get_neighbor_offsets(cell).values()) for cell in deltas
        }

        def check_cell(cell: int) -> None:
            offsets = self.offsets[cell]
            check_density(
                self.geometry, cell, deltas[cell], neighbor_offsets[cell], offsets, self.unit
            )

        map_tasks(check_cell, list(deltas), 100 * len(self.xs))
        self.margins["density"] = None

    def _check_interior(self, image_radii: dict[int, Fraction]) -> None:
        """Check **interior**: d(y_t, L) + c·δ_i + η < α, so that f(x) is inside an α-ball."""
        alpha_squared = self.geometry.alpha_squared
        margins = [
            (compute_distance_margin(self.farthest[i], self.unit, radius, alpha_squared), i)
            for i, radius in image_radii.items()
        ]
        (sign, margin), i = min(margins)  # The sign is exact, and is compared first.
        require(sign > 0, "interior", f"the image of cell {i} may reach the boundary of the cells")
        self.margins["interior"] = margin

    def _check_alpha_bound(self, epsilon: Fraction) -> None:
        """Check **alpha-bound**: M + ε <= α <= β/√2."""
        geometry = self.geometry
        m_squared = max(self.sources.compute_distances(point)[0] for point in self.xs + self.ys)
        sign, margin = compute_distance_margin(
            m_squared, self.unit, epsilon, geometry.alpha_squared
        )
        require(sign >= 0, "alpha-bound", "M + epsilon exceeds alpha")
        is_separated = (
            geometry.separation_squared >= 2 * geometry.alpha_squared * geometry.denominator**2
        )
        require(is_separated, "alpha-bound", "alpha exceeds beta/sqrt(2)")
        self.margins["alpha-bound"] = margin

    def _check_clique(self) -> None:
        """Check **clique**: pairwise adjacent cells of N form a simplex."""
        geometry = self.geometry
        cells = sorted(self.map)
        for layer in enumerate_cliques(geometry, cells, len(cells), nerve=False):
            for clique in layer:
                simplex = tuple(cells[v] for v in clique)
                if not geometry.is_simplex(simplex):
                    raise Rejected("clique", f"{geometry.format_cells(simplex)} is not a simplex")
        self.margins["clique"] = None
