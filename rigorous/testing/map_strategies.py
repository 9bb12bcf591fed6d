"""Strategies for samples of a map, for multivalued maps and for index pairs."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, cast

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st
from numpy.typing import ArrayLike

from rigorous import steps
from rigorous.conley.enclosure.direct import DirectEnclosure
from rigorous.conley.geometry.lattice import Lattice
from rigorous.conley.geometry.voronoi import VoronoiLattice
from rigorous.conley.index.index_pair import grow_index_pair
from rigorous.conley.topology.acyclicity import find_non_acyclic, list_simplices
from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.ragged import Floats, Ints, find_indices, merge_unique
from rigorous.numerics.systems.base import KnownMap
from rigorous.problem.system import read_system
from rigorous.runtime.budget import Budget
from rigorous.steps import Landmarks, MultivaluedMap
from rigorous.steps.arguments import read_points, require_result
from rigorous.testing.cell_strategies import landmark_sets, lattice_patches
from rigorous.testing.formula_strategies import KnownIndex, maps_with_known_index
from rigorous.testing.primitives import (
    as_strategy,
    random_generators,
    sample_dense_grid,
    sample_in_balls,
    sample_unit_vectors,
    two_digit_decimals,
)

Function = Callable[[Floats], ArrayLike]


@dataclass(frozen=True, eq=False)
class SampledMap:
    """Noisy samples of a map that satisfy every hypothesis of the enclosure theorem on `cells`.

    Attributes:
        landmarks: The landmarks.
        cells: The indices of the sampled cells.
        points: The sample points, one per row.
        images: The noisy image of each sample point.
        epsilon: The witness tolerance ε.
        delta: The density radius δ.
        lipschitz: The Lipschitz constant c.
        noise: The bound η on the error of each image.
        probes: Further points of `cells`.
        probe_images: The noise-free images of `probes`.
    """

    landmarks: Landmarks
    cells: Ints
    points: Floats
    images: Floats
    epsilon: float
    delta: float
    lipschitz: float
    noise: float
    probes: Floats
    probe_images: Floats

    def witness_map(self) -> MultivaluedMap:
        """Return the witness map of the samples, with the tolerance `epsilon`."""
        return steps.witness_map(self.landmarks, self.points, self.images, epsilon=self.epsilon)

    def __repr__(self) -> str:
        return (
            f"<SampledMap: {len(self.points):,} samples near {self.probes.mean(axis=0)}, "
            f"δ = {self.delta:g}, ε = {self.epsilon:g}, c = {self.lipschitz:g}, "
            f"η = {self.noise:g}, on {self.landmarks!r}>"
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Prevent Hypothesis from printing every point of a failing example."""
        printer.text(repr(self))


def sampled_maps(
    function: Function | None = None,
    *,
    lipschitz: float | None = None,
    domain: ArrayLike | None = None,
) -> st.SearchStrategy[SampledMap]:
    """Generate samples of a map on a few cells, with nearly the minimum admissible ε.

    The landmarks are a lattice or a finite set. Pass all three arguments, or none for a random map.

    Args:
        function: The map, which takes and returns an array with one point per row.
        lipschitz: A Lipschitz constant of `function` on `domain`.
        domain: One interval `[low, high]` for each of 1 to 3 coordinates.

    Returns:
        A strategy for `SampledMap`.

    Raises:
        InputError: An argument is invalid, or only some of the three are given.
    """
    if function is None and lipschitz is None and domain is None:
        return maps_with_known_index().flatmap(
            lambda f: _draw_sampled_map(
                f, f.lipschitz, np.array(f.system["domain"], dtype=np.float64)
            )
        )
    if not callable(function) or lipschitz is None or domain is None:
        raise InputError("give a function, lipschitz and domain together, or none of them")
    count = len(domain) if isinstance(domain, list | tuple | np.ndarray) else 0
    if not 1 <= count <= 3:
        raise InputError("domain must list one interval [low, high] for each of 1 to 3 coordinates")
    box = np.array(
        values.make_list_parser(values.parse_interval)(domain, "domain"), dtype=np.float64
    )
    return _draw_sampled_map(
        function, float(values.parse_non_negative(lipschitz, "lipschitz")), box
    )


@st.composite
def _draw_sampled_map(
    draw: st.DrawFn, function: Function, lipschitz: float, box: Floats
) -> SampledMap:
    n, rng = len(box), draw(random_generators)
    alpha = float(np.ptp(box, axis=1).min()) * draw(two_digit_decimals(0.01, 0.12))
    delta = alpha * draw(two_digit_decimals((0.01, 0.04, 0.14)[n - 1], 0.2))
    noise = delta * draw(st.sampled_from([0, 0.5, 3]))
    error = lipschitz * delta + noise
    center = rng.uniform(box[:, 0] + 4 * alpha, box[:, 1] - 4 * alpha)
    seed_points = center + alpha * rng.uniform(-1.5, 1.5, (draw(st.integers(1, 3)), n))
    lattice = steps.landmarks(seed_points, 1.41 * alpha)
    finite = error < 0.45 * alpha and draw(st.booleans())
    sources = seed_points if finite else lattice.points
    points = sample_dense_grid(rng, sources, alpha, delta)
    images = _apply_function(function, points) + 0.999 * noise * sample_unit_vectors(
        rng, points.shape
    )
    if finite:
        # More landmarks only shrink the first cells, and these leave every image within α/2.
        covering = steps.landmarks(images, alpha / 2, kind="maxmin").points
        landmarks = steps.landmarks(np.vstack([sources, covering]), kind="given", alpha=alpha)
    else:
        landmarks = steps.landmarks(np.vstack([sources, images]), 1.41 * alpha)
    cells = merge_unique(landmarks.locate(sources))
    probes = np.vstack([sources, sample_in_balls(rng, sources, alpha, 1000)])
    probes = probes[np.isin(landmarks.locate(probes), cells)]
    constants = 2.0001 * max(delta, error), delta, lipschitz, noise
    return SampledMap(
        landmarks, cells, points, images, *constants, probes, _apply_function(function, probes)
    )


def _apply_function(function: Function, points: Floats) -> Floats:
    images = read_points(
        function(points.copy()), "the function's value", points.shape[1]
    ).to_floats()
    if len(images) != len(points):
        raise InputError(f"the function gave {len(images)} rows for {len(points)} points")
    return images


@st.composite
def multivalued_maps(
    draw: st.DrawFn, landmarks: Landmarks | st.SearchStrategy[Landmarks] | None = None
) -> MultivaluedMap:
    """Generate multivalued maps with no empty image, approximately linear or random.

    They need not be acyclic, nor enclose a continuous map.

    Args:
        landmarks: A `Landmarks` or a strategy for one, by default `landmark_sets()` or
            `lattice_patches()`.

    Returns:
        A strategy for `steps.MultivaluedMap`.
    """
    source = landmark_sets() | lattice_patches() if landmarks is None else landmarks
    cells = require_result(draw(as_strategy(source)), Landmarks, "landmarks")
    rng, points = draw(random_generators), cells.points - cells.points.mean(axis=0)
    targets = points @ rng.normal(size=(cells.dimension, cells.dimension))
    targets += draw(st.sampled_from([0.3, 0, 1, 10])) * cells.alpha * rng.normal(size=points.shape)
    nearest = np.linalg.norm(targets[:, None] - points, axis=2).argsort(axis=1, kind="stable")
    sizes = rng.integers(1, draw(st.sampled_from([3, 2, 6, 1])) + 1, len(points))
    return steps.multivalued_map(cells, [row[:k] for row, k in zip(nearest, sizes, strict=True)])


@st.composite
def index_pairs(
    draw: st.DrawFn, maps: KnownIndex | st.SearchStrategy[KnownIndex] | None = None
) -> steps.IndexPair:
    """Generate index pairs around a hyperbolic fixed point, from the direct enclosure.

    Examples are rejected unless both acyclicity rules hold on every simplex of the pair.

    Args:
        maps: A `KnownIndex` or a strategy for one, by default `maps_with_known_index()`.

    Returns:
        A strategy for `steps.IndexPair`.
    """
    known = draw(as_strategy(maps_with_known_index() if maps is None else maps))
    if not isinstance(known, KnownIndex):
        raise InputError(f"expected a KnownIndex, not {values.format_value(known)}")
    n, spacing = len(known.point), Fraction(draw(st.integers(1, 30)), 100)
    origin = tuple(Fraction(k, 1000) for k in draw(random_generators).integers(0, 1000, n).tolist())
    space = VoronoiLattice.build_regular(spacing, (None,) * n, origin)
    affine = Lattice(origin, space.basis, space.periods)
    enclosure = DirectEnclosure(cast(KnownMap, read_system(known.system)), affine)
    seed = affine.locate_points(known.point[None])
    cells = grow_index_pair(enclosure, seed, Budget.from_limits()).cells
    images, simplices = enclosure.compute_images(cells), list_simplices(space, cells)
    assume(not any(find_non_acyclic(space, cells, images, simplices, r) for r in enclosure.rules))
    keys = merge_unique(cells, space.get_collar(cells))
    mapping = MultivaluedMap(
        Landmarks(space, keys, "lattice"), keys, enclosure.compute_images(keys)
    )
    return steps.index_pair(mapping, find_indices(keys, seed))
