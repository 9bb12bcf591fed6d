"""Compute the Conley index of the invariant set near a point or in a region."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np

from rigorous.certificate.claims import Claim, require_equal
from rigorous.certificate.encoding import Json
from rigorous.certificate.parts import ProofFamily, ProofPart
from rigorous.conley.enclosure.base import Enclosure
from rigorous.conley.geometry.space import BOX_MARGIN_CELLS
from rigorous.conley.index.conley_index import ConleyIndexMap
from rigorous.core.boxes import compute_hull, format_point, round_outward, wrap_displacements
from rigorous.core.errors import Cause, NotProved, select_primary_error
from rigorous.core.exact import Box, Periods, Point
from rigorous.core.ragged import Floats, Ints, merge_unique
from rigorous.runtime.budget import OutOfBudget, capture_failure
from rigorous.runtime.executor import Executor
from rigorous.runtime.progress import logger
from rigorous.search.isolation import compute_isolated_index
from rigorous.search.jobs import Job, cover_parameter_box
from rigorous.search.strategies.base import Strategy

_MAX_PERIOD = 8
_DEFAULT_MAX_CELLS = 100_000


@dataclass(frozen=True)
class ConleyIndexClaim(Claim):
    """An isolated invariant set in `box` has the index with these invariants."""

    kind = "conley-index"
    betti: list[int]
    nontrivial: bool
    invariant_factors: list[list[str]]
    box: Box

    @classmethod
    def from_index(cls, index: ConleyIndexMap) -> Self:
        """Return the claim that states all that `index` shows."""
        summary = index.compute_summary()
        box = round_outward(index.space.get_bounding_box(index.pair.interior))
        return cls(summary["betti"], any(summary["betti"]), summary["invariant_factors"], box)

    @classmethod
    def merge(cls, claims: Sequence[Self], periods: Periods) -> Self:
        box = compute_hull([claim.box for claim in claims], periods)
        return require_equal([replace(claim, box=box) for claim in claims])


def find_nearest_cycle(strategy: Strategy, near: Point) -> Floats:
    """Return an approximate orbit of minimal period close to `near`, or else the nearest one.

    Raises:
        NotProved: If `strategy` finds no orbit of a short period.
    """
    hint = np.array(near, dtype=np.float64)
    candidates, failures = [], []
    for period in range(1, _MAX_PERIOD + 1):
        guesses = capture_failure(strategy.find_orbits, period, near)
        if isinstance(guesses, NotProved):
            failures.append(guesses)
            continue
        distance = float(np.linalg.norm(wrap_displacements(guesses[0][0] - hint, strategy.periods)))
        if distance <= strategy.size / 20:
            return guesses[0]
        candidates.append((distance, guesses[0]))
    if not candidates:
        raise failures[0].with_context("no short cycle was found, so try goal.region")
    return min(candidates, key=lambda candidate: candidate[0])[1]


@dataclass(frozen=True, eq=False)
class IsolationJob(Job):
    """Isolate a guessed `orbit`, and claim its Conley index."""

    orbit: Floats

    def build_claims(self, index: ConleyIndexMap) -> list[tuple[Claim, Json]]:
        """Return the claims that follow from `index`, each with its support."""
        return [(ConleyIndexClaim.from_index(index), {})]

    def restrict_to(self, strategy: Strategy) -> Self:
        return replace(self, strategy=strategy, orbit=strategy.continue_orbit(self.orbit))

    def build_proof(self, executor: Executor) -> ProofPart:
        failures: list[NotProved] = []
        for enclosure in self.strategy.generate_local_enclosures(self.orbit):
            try:
                seed = merge_unique(enclosure.space.locate_points(self.orbit))
                index = compute_isolated_index(enclosure, seed, self.strategy)
                return self.strategy.build_proof_part(enclosure, index, self.build_claims(index))
            except OutOfBudget as limit_error:
                reasons = [str(limit_error), *map(str, failures[:1])]
                raise OutOfBudget("; before that, ".join(reasons)) from None
            except NotProved as failure:
                failures.append(failure.with_traceback(None))
        if not failures:
            raise NotProved(
                f"no enclosure was built for the orbit through {format_point(self.orbit[0])}"
            )
        raise select_primary_error(failures)


def prove_index_near(strategy: Strategy, near: Point, executor: Executor) -> ProofFamily:
    """Prove the Conley index of a short periodic orbit close to `near`. Raises NotProved."""
    orbit = find_nearest_cycle(strategy, near)
    logger.info("isolating an orbit of period %d through %s", len(orbit), format_point(orbit[0]))
    return cover_parameter_box(IsolationJob(strategy, orbit), executor)


@dataclass(frozen=True, eq=False)
class RegionJob(Job):
    """Isolate the invariant part of `region`, in cells that exceed it by at most a small margin."""

    region: Box

    def build_proof(self, executor: Executor) -> ProofPart:
        failure = NotProved("the region has no cover")
        for cover in islice(self.strategy.generate_covers(self.region, executor), 24):
            enclosure, (cells, _, unknown) = cover.enclosure, cover.invariant
            if len(cells) == 0:
                reason = (
                    enclosure.explain_missing_image(int(unknown[0]))
                    if len(unknown)
                    else "every orbit leaves"
                )
                cause = Cause.RESOLUTION if len(unknown) else None
                raise NotProved(f"no invariant set was found in the region: {reason}", cause=cause)
            if cover.preliminary:
                continue
            outcome = capture_failure(self._prove_cells, enclosure, cells, executor)
            if isinstance(outcome, ProofPart):
                return outcome
            failure = outcome
            if len(cells) > (self.strategy.method.max_cells or _DEFAULT_MAX_CELLS):
                break
        raise failure

    def _prove_cells(self, enclosure: Enclosure, cells: Ints, executor: Executor) -> ProofPart:
        index = compute_isolated_index(enclosure, cells, self.strategy, executor, len(cells) + 1000)
        if not enclosure.space.is_inside_box(index.pair.interior, self.region, BOX_MARGIN_CELLS):
            raise NotProved(
                "isolation fails: the invariant set reaches the edge of the region",
                "try a larger region",
            )
        return self.strategy.build_proof_part(
            enclosure, index, [(ConleyIndexClaim.from_index(index), {})]
        )
