"""Maps whose topological entropy is known exactly, and the property that no bound exceeds it."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from rigorous.core.errors import InputError
from rigorous.testing.primitives import two_digit_decimals
from rigorous.testing.proving import prove_claims
from rigorous.testing.violation import Violation

_CONSTANT_SLOPE_MAPS = (
    "mod({s}*x + {c}, 1)",
    "1 - {s}*x + floor({s}*x)",
    "where(x < 0.5, {s}*x, {s}*(1 - x))",
    "where(x < 0.5, 1 + {s}*(x - 0.5), {s}*(x - 0.5))",
)
"""Maps of [0, 1] into itself, for s up to 2. With slopes ±s the entropy is log s, or 0 if s ≤ 1."""
_MATRICES = ((2, 1, 1, 1), (1, 1, 1, 0), (-1, 1, 1, 0), (2, 1, 1, 0), (0, -1, 1, 3), (1, 1, 0, 1))
_ZERO_ENTROPY_MAPS = (
    (["(3 + {t}/2)*x*(1 - x)"], [0, 1], False),
    (["x + {t} + sin(2*pi*x)/7"], [0, 1], True),
    (["x + {t}*sin(2*pi*y)", "y"], [0, 1], True),
    (["(2 + {t})*x", "y/2 + x^2"], [-1, 1], False),
)
"""Zero-entropy maps for t in [0, 1], as (formulas, domain interval, is periodic).

They are a logistic map before the period-doubling limit, a circle homeomorphism, a shear of the
torus and a saddle.
"""


@dataclass(frozen=True)
class KnownEntropy:
    """A map whose topological entropy is known exactly.

    Attributes:
        system: The `[system]` table.
        entropy: The topological entropy, in nats.
    """

    system: dict[str, Any]
    entropy: float


def maps_with_known_entropy() -> st.SearchStrategy[KnownEntropy]:
    """Generate maps whose topological entropy is known exactly.

    Each is an interval map with slopes ±s, an affine map of the torus, or a map of zero entropy.

    Returns:
        A strategy for `KnownEntropy`.
    """
    return _interval_maps() | _toral_maps() | _maps_without_entropy()


@st.composite
def _toral_maps(draw: st.DrawFn) -> KnownEntropy:
    """Generate affine toral maps, whose entropy is Σ log |λ| over the eigenvalues with |λ| > 1."""
    a, b, c, d = draw(st.sampled_from(_MATRICES))
    shift = draw(two_digit_decimals(0, 0.99))
    formulas = [f"{a}*x + {b}*y + {shift}", f"{c}*x + {d}*y"]
    system = {"variables": ["x", "y"], "map": formulas, "domain": [[0, 1], [0, 1]]}
    root = cmath.sqrt((a + d) ** 2 - 4 * (a * d - b * c))
    moduli = abs(a + d + root) / 2, abs(a + d - root) / 2
    entropy = sum(math.log(modulus) for modulus in moduli if modulus > 1 + 1e-9)
    return KnownEntropy(system | {"periodic": ["x", "y"]}, entropy)


@st.composite
def _maps_without_entropy(draw: st.DrawFn) -> KnownEntropy:
    formulas, side, is_periodic = draw(st.sampled_from(_ZERO_ENTROPY_MAPS))
    t, names = draw(two_digit_decimals(0.05, 0.95)), list("xy"[: len(formulas)])
    system = {"variables": names, "map": [formula.format(t=t) for formula in formulas]}
    space = {"domain": [side] * len(names), "periodic": names if is_periodic else []}
    return KnownEntropy(system | space, 0.0)


@st.composite
def _interval_maps(draw: st.DrawFn) -> KnownEntropy:
    """Generate interval maps with constant absolute slope: β-maps, tent maps and Lorenz maps."""
    slope = draw(two_digit_decimals(1.5, 2) | two_digit_decimals(0.5, 2))
    formula = draw(st.sampled_from(_CONSTANT_SLOPE_MAPS)).format(
        s=slope, c=draw(two_digit_decimals(0, 0.99))
    )
    system = {"variables": ["x"], "map": [formula], "domain": [[0, 1]], "periodic": []}
    return KnownEntropy(system, max(math.log(slope), 0.0))


def check_entropy_bound(
    system: Mapping[str, Any], entropy: float, method: Mapping[str, Any] | None = None
) -> int:
    """Check that the proved lower bound on the entropy does not exceed the true entropy.

    Args:
        system: The `[system]` table.
        entropy: The true topological entropy, in nats.
        method: The `[method]` table, if any.

    Returns:
        1, or 0 if no bound is proved.

    Raises:
        Violation: The bound exceeds `entropy`, or the checker rejects the proof.
        InputError: `entropy` is negative, or a table is invalid.
    """
    problem = {"system": system, "goal": {"kind": "entropy"}, "method": method}
    return _check_proved_bound(problem, entropy)


def check_chaos(system: Mapping[str, Any], entropy: float) -> int:
    """Check that the goal `chaos` proves no more than the true entropy, and so nothing if it is 0.

    Args:
        system: The `[system]` table.
        entropy: The true topological entropy, in nats.

    Returns:
        1, or 0 if chaos is not proved.

    Raises:
        Violation: The bound exceeds `entropy`, or the checker rejects the proof.
        InputError: `entropy` is negative, or the table is invalid.
    """
    return _check_proved_bound({"system": system, "goal": {"kind": "chaos"}}, entropy)


def _check_proved_bound(problem: Mapping[str, Any], entropy: float) -> int:
    if not entropy >= 0:
        raise InputError(f"entropy must be at least 0, not {entropy}")
    claims = prove_claims(problem)
    if not claims:
        return 0
    bound = claims[0]["lower_bound"]
    if Fraction(bound) > entropy:
        raise Violation(f"the bound {bound} exceeds the entropy {entropy}")
    return 1
