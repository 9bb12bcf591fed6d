"""The base class of systems defined by formulas."""

import unicodedata
from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property
from typing import override

from rigorous.checker.systems.formula_map import FormulaSystem
from rigorous.report import typeset
from rigorous.report.arrays import to_floats
from rigorous.report.base import SystemReport
from rigorous.report.formulas import typeset_formula
from rigorous.report.plotting.view import Coordinates
from rigorous.report.wording import make_axis_labels

MAX_DISPLAY_WIDTH = 60


class FormulaReport(SystemReport, ABC):
    @property
    @abstractmethod
    def space(self) -> FormulaSystem:
        """The checker's representation of the map's variables and domain.

        The domain and period of an angle use the cells' rational approximation of π.
        """

    @cached_property
    def names(self) -> dict[str, str]:
        """The LaTeX of each declared name."""
        times = [self.system["time"]] if "time" in self.system else []
        declared = [
            *self.system["variables"],
            *times,
            *self.system["parameters"],
            *self.definitions,
        ]
        return typeset.format_names(declared)

    @property
    def definitions(self) -> dict[str, str]:
        """The formula of each named definition."""
        return dict(self.system.get("definitions", ()))

    @property
    def symbol(self) -> str:
        """A letter that starts no declared name, so that f_1, f_2, … are unused too."""
        used_initials = {unicodedata.normalize("NFKC", name)[0] for name in self.names}
        return next((letter for letter in "fFgGT" if letter not in used_initials), r"\mathcal{F}")

    def format_parameters_latex(self) -> list[str]:
        """Return LaTeX lines that give the value or range of each parameter."""
        values = []
        for name, value in self.system["parameters"].items():
            if isinstance(value, list):
                values.append(
                    f"${self.names[name]}$ is any number in ${typeset.format_box([value])}$"
                )
            else:
                values.append(f"${self.names[name]} = {value}$")
        if len(values) > 1:
            return [f"Here {', '.join(values[:-1])} and {values[-1]}."]
        return [f"Here {value}." for value in values]

    def format_periodic_latex(self) -> list[str]:
        """Return a LaTeX line for each periodic variable."""
        space = self.space.value
        return [
            f"The variable ${self.names[name]}$ wraps round ${typeset.format_box([side])}$."
            for name, side in zip(space["variables"], space["domain"], strict=True)
            if name in space["periodic"]
        ]

    def format_definitions_latex(self) -> list[str]:
        """Return LaTeX lines that list the named definitions."""
        rows = []
        for name, text in self.definitions.items():
            stacked = len(text) <= MAX_DISPLAY_WIDTH
            rows.append(
                f"${self.names[name]} = {typeset_formula(text, self.names, stacked=stacked)}$"
            )
        if not rows:
            return []
        return [
            "In these formulas," + typeset.format_block(rows, "definitions", max_count=len(rows))
        ]

    @cached_property
    def coordinates(self) -> Coordinates:

        periods = to_floats([str(period or 0) for period in self.get_periods()])
        starts = to_floats([str(low) for low, _ in self.space.domain])
        return Coordinates(
            make_axis_labels(self.space.value["variables"], "variable"), periods, starts
        )

    @override
    def get_periods(self) -> list[Fraction | None]:
        return list(self.space.periods)
