"""Fields whose equilibria are known exactly, and the property that a proof agrees with them."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import prod
from typing import Any

from hypothesis import strategies as st

from rigorous.testing.proving import prove_claims
from rigorous.testing.violation import Violation

_HALF_WIDTH = 2


@dataclass(frozen=True)
class KnownEquilibria:
    """A differential equation whose equilibria are known exactly.

    Attributes:
        system: The `[system]` table.
        equilibria: The unstable dimension of each equilibrium in the closed domain, by its point.
    """

    system: dict[str, Any]
    equilibria: dict[tuple[Fraction, ...], int]


@st.composite
def flows_with_known_equilibria(draw: st.DrawFn) -> KnownEquilibria:
    """Generate fields in 1 to 3 variables whose equilibria are known exactly.

    Each is a product of polynomial equations in one variable, in sheared coordinates and with a
    positive change of time. Equilibria may lie on the boundary of the domain.

    Returns:
        A strategy for `KnownEquilibria`.
    """
    names = list("xyz"[: draw(st.integers(1, 3))])
    thirds = st.integers(-7, 7).map(lambda numerator: Fraction(numerator, 3))
    roots = [draw(st.lists(thirds, min_size=1, max_size=3, unique=True)) for _ in names]
    rates = [draw(st.sampled_from(["-1000", "-1", "1/1000", "1"]).map(Fraction)) for _ in names]
    shears = [0, *(draw(st.integers(-1, 1)) for _ in names[1:])]
    speed = draw(st.sampled_from(["1", "exp(x)", "(2 + sin(3*x))", "1/(1 + x^2)"]))
    # With u_i = x_i - shear_i·x_0, the equation of u_i is rate_i times the product of u_i - root.
    polynomials = [
        "*".join([f"({rate})", *(f"({name} - ({shear})*x - ({root}))" for root in own_roots)])
        for name, own_roots, rate, shear in zip(names, roots, rates, shears, strict=True)
    ]
    flow = [
        f"({polynomial} + ({shear})*{polynomials[0]})*{speed}"
        for polynomial, shear in zip(polynomials, shears, strict=True)
    ]
    equilibria = {}
    for chosen in product(*roots):
        point = tuple(u + shear * chosen[0] for u, shear in zip(chosen, shears, strict=True))
        slopes = [
            rate * prod(u - root for root in own_roots if root != u)
            for u, own_roots, rate in zip(chosen, roots, rates, strict=True)
        ]
        if max(map(abs, point)) <= _HALF_WIDTH:
            equilibria[point] = sum(slope > 0 for slope in slopes)
    domain = [[-_HALF_WIDTH, _HALF_WIDTH]] * len(names)
    return KnownEquilibria({"variables": names, "flow": flow, "domain": domain}, equilibria)


def check_equilibria(
    system: Mapping[str, Any], equilibria: Mapping[tuple[Fraction, ...], int]
) -> int:
    """Check that the proved count, boxes and unstable dimensions agree with `equilibria`.

    Args:
        system: The `[system]` table.
        equilibria: The true unstable dimension of each equilibrium in the domain, by its point.

    Returns:
        1 if a count is proved, and otherwise 0.

    Raises:
        Violation: A claim is wrong, or the checker rejects the proof.
        InputError: `system` is invalid.
    """
    claims = prove_claims({"system": system, "goal": {"kind": "equilibria"}})
    if not claims:
        return 0
    counts = [claim["count"] for claim in claims if claim["kind"] == "equilibrium-count"]
    if counts not in ([], [len(equilibria)]):
        raise Violation(f"there are {len(equilibria)} equilibria, but {counts[0]} are counted")
    for claim in claims:
        if claim["kind"] != "equilibrium":
            continue
        box = [(Fraction(low), Fraction(high)) for low, high in claim["box"]]
        dimensions = [
            dimension
            for point, dimension in equilibria.items()
            if all(low <= x <= high for x, (low, high) in zip(point, box, strict=True))
        ]
        if len(dimensions) != 1:
            raise Violation(f"the box {claim['box']} contains {len(dimensions)} equilibria")
        if claim["unstable_dimension"] not in (None, dimensions[0]):
            raise Violation(f"the unstable dimension in {claim['box']} is {dimensions[0]}")
    return len(counts)
