"""A differential equation with neither a section nor a step, which therefore defines no map."""

from dataclasses import dataclass
from typing import ClassVar

from rigorous.core.exact import Box, Interval, Periods
from rigorous.numerics.formula.program import Definitions, Program
from rigorous.numerics.integration.flow import Hamiltonian
from rigorous.numerics.systems.start import Start


@dataclass(frozen=True, kw_only=True)
class OdeSystem:
    """x' = formulas(x, time). A single-valued parameter is an interval with equal ends."""

    kind: ClassVar[str] = "ode"

    variables: tuple[str, ...]
    formulas: tuple[str, ...]
    program: Program
    """The compiled `formulas`. Its inputs are `variables` and then any `time`, in user units."""
    parameters: dict[str, Interval]
    definitions: Definitions
    """Like `parameters`, only those that `formulas` or `start` use."""
    constants: Definitions
    """Every single-valued parameter and constant definition, used or not, in dependency order."""
    time: str | None
    """The name of the time, if the problem declares one."""
    domain: Box | None
    """A side for every variable. Those at the indices `angles` are in units of π/ALMOST_PI."""
    periodic: tuple[str, ...]
    """The variables declared periodic. Their periods are known only if there is a `domain`."""
    angles: tuple[int, ...]
    start: Start | None
    hamiltonian: Hamiltonian | None = None
    """The source of `formulas`, if they are Hamilton's equations."""

    def __str__(self) -> str:
        return f"({', '.join(self.variables)})' = ({', '.join(self.formulas)})"

    @property
    def dimension(self) -> int:
        return len(self.variables)

    @property
    def is_autonomous(self) -> bool:
        """Whether no formula depends on the time."""
        inputs = {step.value for step in self.program.instructions if step.op == "variable"}
        return self.dimension not in inputs

    @property
    def periods(self) -> Periods:
        """For each variable the length of its side of `domain` if it is periodic, or None."""
        if self.domain is None:
            return (None,) * self.dimension
        sides = zip(self.variables, self.domain, strict=True)
        return tuple(high - low if name in self.periodic else None for name, (low, high) in sides)

    @property
    def ranges(self) -> dict[str, Interval]:
        """The parameters that are given as intervals."""
        return {name: (low, high) for name, (low, high) in self.parameters.items() if low < high}
