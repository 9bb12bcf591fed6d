"""Maps whose periodic orbits are known exactly, and the property that a count agrees with them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from hypothesis import strategies as st

from rigorous.core.errors import InputError
from rigorous.testing.primitives import two_digit_decimals
from rigorous.testing.proving import prove_claims
from rigorous.testing.violation import Violation

_MAX_PERIOD = 12
_TORUS_MATRICES = (((2, 1), (1, 1)), ((1, 1), (1, 0)), ((0, 1), (1, 2)), ((-1, 1), (1, -2)))


@dataclass(frozen=True)
class KnownOrbits:
    """A map whose periodic orbits are known exactly.

    Attributes:
        system: The `[system]` table.
        counts: The number of orbits in the domain of each least period from 1 to 12.
        stability: The stability type of all these orbits.
    """

    system: dict[str, Any]
    counts: tuple[int, ...]
    stability: str


def _count_orbits(count_fixed_points: Callable[[int], int]) -> tuple[int, ...]:
    """Return the orbit counts by least period, from the fixed-point count of each iterate."""
    counts: list[int] = []
    for period in range(1, _MAX_PERIOD + 1):
        lower_period_points = sum(d * count for d, count in enumerate(counts, 1) if period % d == 0)
        counts.append((count_fixed_points(period) - lower_period_points) // period)
    return tuple(counts)


def _make_system(formulas: list[str], side: list[int], wraps: bool = False) -> dict[str, Any]:
    variables = list("xy"[: len(formulas)])
    table = {"variables": variables, "map": formulas, "domain": [side] * len(formulas)}
    return table | {"periodic": variables if wraps else []}


@st.composite
def maps_with_known_orbits(draw: st.DrawFn) -> KnownOrbits:
    """Generate maps whose periodic orbits are known exactly.

    Each is a skew tent map, an expanding circle map, a full horseshoe or an affine map of the
    torus.

    Returns:
        A strategy for `KnownOrbits`.
    """
    full_shift = _count_orbits(lambda period: 2**period)
    family = draw(st.sampled_from(["tent", "circle", "horseshoe", "torus"]))
    if family == "tent":
        peak = draw(two_digit_decimals(0.2, 0.8))
        tent = f"min(x/{peak}, (1 - x)/(1 - {peak}))"
        return KnownOrbits(_make_system([tent], [0, 1]), full_shift, "source")
    shift = draw(two_digit_decimals(0, 0.99))
    if family == "circle":
        # The slope is at least 1.1 in size, so the map is conjugate to x -> degree·x.
        degree = draw(st.sampled_from([2, -2, 3]))
        formula = f"{degree}*x + {shift} + {draw(two_digit_decimals(0, 0.9))}*sin(2*pi*x)/(2*pi)"
        counts = _count_orbits(lambda period: abs(degree**period - 1))
        return KnownOrbits(_make_system([formula], [0, 1], wraps=True), counts, "source")
    if family == "horseshoe":
        # With |b| <= 1 and a >= 10, a bounded orbit has 1.1 < |x| < 5, so the branches expand.
        formulas = [
            f"{draw(two_digit_decimals(10, 12))} - x^2 + {draw(two_digit_decimals(-1, 1))}*y",
            "x",
        ]
        return KnownOrbits(_make_system(formulas, [-5, 5]), full_shift, "saddle")
    matrix = np.array(draw(st.sampled_from(_TORUS_MATRICES)))

    def count_fixed_points(period: int) -> int:
        (a, b), (c, d) = np.linalg.matrix_power(matrix, period).tolist()
        return int(abs((a - 1) * (d - 1) - b * c))

    formulas = [f"{a}*x + {b}*y + {shift}" for a, b in matrix.tolist()]
    return KnownOrbits(
        _make_system(formulas, [0, 1], wraps=True), _count_orbits(count_fixed_points), "saddle"
    )


def check_orbit_counts(
    system: Mapping[str, Any], counts: Sequence[int], stability: str | None = None
) -> int:
    """Check that the proved complete counts, and the numbers of claimed orbits, equal `counts`.

    Args:
        system: The `[system]` table.
        counts: The true number of orbits of each least period 1, 2, ….
        stability: If given, the only stability type that may be claimed, besides `"undecided"`.

    Returns:
        The number of periods that were counted, or 0 if no count is proved.

    Raises:
        Violation: A count or a stability type is wrong, or the checker rejects the proof.
        InputError: `counts` is empty, or `system` is invalid.
    """
    if len(counts) == 0:
        raise InputError("counts must give the number of orbits of period 1, at least")
    goal = {"kind": "periodic-orbits", "max_period": len(counts), "complete": True}
    claims = prove_claims({"system": system, "goal": goal})
    if not claims:
        return 0
    orbits = [claim for claim in claims if claim["kind"] == "unique-orbit"]
    listed = Counter(orbit["period"] for orbit in orbits)
    stated = {claim["period"]: claim["count"] for claim in claims if "count" in claim}
    for period, count in enumerate(counts, 1):
        if (stated[period], listed[period]) != (count, count):
            raise Violation(
                f"period {period} has {count} orbits, but {stated[period]} are counted and "
                f"{listed[period]} listed"
            )
    wrong_stabilities = {orbit["stability"] for orbit in orbits} - {stability, "undecided"}
    if stability and wrong_stabilities:
        raise Violation(f"an orbit is classified as {min(wrong_stabilities)}, not {stability}")
    return len(counts)
