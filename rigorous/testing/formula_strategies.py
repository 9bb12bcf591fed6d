"""Strategies for formulas, and for maps whose Conley index is known."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from hypothesis import strategies as st
from numpy.typing import ArrayLike

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.ragged import Floats
from rigorous.numerics.systems.base import KnownMap
from rigorous.problem.system import read_system
from rigorous.steps.arguments import read_points
from rigorous.testing.primitives import allowed_dimensions, random_generators, two_digit_decimals

_LITERALS = ("1", "2", "0", "0.5", "0.1", "1.4", "3", ".25", "1e-3", "7.", "pi")
_TOTAL_TEMPLATES = (
    *("({a} + {b})", "({a} - {b})", "({a}*{b})", "(-{a})", "({a}^2)", "({a}**3)", "({a}^0)"),
    *("sin({a})", "cos({a})", "atan({a})", "tanh({a})", "abs({a})"),
    *("min({a}, {b})", "max({a}, {b})", "max({a}, 0.5, {b})"),
    *("({a}/(1 + {b}^2))", "sqrt(1 + {a}^2)", "log(0.5 + abs({a}))", "exp(2*sin({a}))"),
    *("tan(tanh({a}))", "((2 + cos({a}))^sin({b}))", "((1 + {a}^2)^-2)", "(-{a}^2 - {b}/3*2)"),
)
_SINGULAR_TEMPLATES = (
    *("({a}/{b})", "sqrt({a})", "log({a})", "exp({a})"),
    *("tan({a})", "({a}^-1)", "({a}^1.5)"),
)


@st.composite
def formulas(
    draw: st.DrawFn, variables: Sequence[str] = ("x",), *, size: int = 6, singular: bool = False
) -> str:
    """Generate formulas as text, built from operations without jump discontinuities.

    Args:
        variables: The variable names; at least one.
        size: The maximum number of operations, from 1 to 15.
        singular: Whether to allow poles, restricted domains and overflow. Otherwise the formula is
            defined and locally Lipschitz everywhere.

    Returns:
        A strategy for strings.
    """
    names = values.make_list_parser(values.parse_string)(variables, "variables")
    if not names:
        raise InputError("variables is empty")
    templates = st.sampled_from(
        _TOTAL_TEMPLATES + 2 * _SINGULAR_TEMPLATES if singular else _TOTAL_TEMPLATES
    )

    def draw_formula(operations: int, leaves: Sequence[str]) -> str:
        if operations == 0:
            return draw(st.sampled_from(leaves))
        template = draw(templates)
        if "{b}" not in template:
            return template.format(a=draw_formula(operations - 1, leaves))
        right = draw(st.integers(0, operations - 1))
        parts = [
            draw_formula(operations - 1 - right, leaves),
            draw_formula(right, 4 * names + _LITERALS),
        ]
        first, second = draw(st.permutations(parts))
        return template.format(a=first, b=second)

    return draw_formula(
        draw(st.integers(1, values.make_integer_parser(1, 15)(size, "size"))), names
    )


@dataclass(frozen=True, eq=False)
class KnownIndex:
    """A map whose only bounded orbit is a hyperbolic fixed point. Calling it evaluates the map.

    Attributes:
        system: The `[system]` table.
        point: The fixed point.
        unstable: The dimension of the unstable manifold.
        lipschitz: A global Lipschitz constant.
    """

    system: dict[str, Any]
    point: Floats
    unstable: int
    lipschitz: float

    @property
    def betti(self) -> list[int]:
        """The Betti numbers of the index: 1 in degree `unstable`, and 0 in the others."""
        return [int(degree == self.unstable) for degree in range(len(self.point) + 1)]

    @property
    def problem(self) -> dict[str, Any]:
        """The tables of a problem whose goal is the Conley index of the fixed point."""
        return {"system": self.system, "goal": {"kind": "conley-index", "near": self.point}}

    def __call__(self, points: ArrayLike) -> Floats:
        """Return the floating-point images of `points`, one per row."""
        function = cast(KnownMap, read_system(self.system)).make_float_evaluator()
        return function(read_points(points, "points", len(self.point)).to_floats())


@st.composite
def maps_with_known_index(
    draw: st.DrawFn,
    dimension: int | None = None,
    *,
    unstable: int | None = None,
    linear: bool = False,
) -> KnownIndex:
    """Generate maps with a hyperbolic fixed point at a random position.

    The linear part may reflect, rotate and shear.

    Args:
        dimension: The dimension, from 1 to 4. By default it is drawn from 1 to 3.
        unstable: The dimension of the unstable manifold. By default it is drawn.
        linear: Whether to omit the sinusoidal perturbation, which is too small to change the
            dynamics.

    Returns:
        A strategy for `KnownIndex`.
    """
    n, rng = draw(allowed_dimensions(dimension, 4)), draw(random_generators)
    if unstable is None:
        unstable = draw(st.sampled_from([*range(1, n + 1), 0]))
    unstable = values.make_integer_parser(0, n)(unstable, f"in dimension {n}, unstable")
    moduli = np.concatenate([rng.uniform(2, 3, unstable), rng.uniform(0.1, 0.5, n - unstable)])
    matrix = np.diag(moduli * rng.choice([-1, 1], n))
    for k in range(0, n - 1, 2):
        if k + 1 != unstable and draw(st.booleans()):
            angle = rng.uniform(0, 2 * np.pi)
            rotation = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
            matrix[k : k + 2, k : k + 2] = moduli[k] * np.array(rotation)
    # The frame's condition number is below 3, so in it the perturbation's slope is below 0.3.
    shear = np.eye(n) + np.triu(rng.uniform(-0.2, 0.2, (n, n)), 1)
    frame = np.linalg.qr(rng.normal(size=(n, n)))[0] @ shear
    matrix = (frame @ matrix @ np.linalg.inv(frame)).round(3)
    amplitude = 0 if linear else draw(two_digit_decimals(0, 0.1))
    point, names = rng.uniform(-1, 1, n).round(2), list("xyzw"[:n])
    displacements = [f"({name} {-center:+.2f})" for name, center in zip(names, point, strict=True)]
    components = [
        f"{point[k]:.2f} "
        + " ".join(f"{entry:+.3f}*{step}" for entry, step in zip(row, displacements, strict=True))
        + (f" + {amplitude}*sin{displacements[k - 1]}" if amplitude else "")
        for k, row in enumerate(matrix)
    ]
    system = {"variables": names, "map": components, "domain": [[-2, 2]] * n}
    return KnownIndex(
        system, point, unstable, 1.0001 * float(np.linalg.norm(matrix, 2) + amplitude)
    )
