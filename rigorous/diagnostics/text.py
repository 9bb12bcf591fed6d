"""Plain-text formatting of diagnostic results."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from rich.console import Console
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from rigorous.conley.index.conley_index import IndexSummary
from rigorous.core.exact import format_number
from rigorous.numerics.systems import System
from rigorous.numerics.systems.samples import DataSystem

LINE_WIDTH = 100


class Assurance(NamedTuple):
    level: str
    assumptions: list[str]

    def __str__(self) -> str:
        assuming = f", assuming that {' and that '.join(self.assumptions)}" * bool(self.assumptions)
        return f"A proof would have assurance '{self.level}'{assuming}."


def get_assurance(system: System) -> Assurance:
    """Return the assurance level and the assumptions of a proof about `system`."""
    if not isinstance(system, DataSystem):
        return Assurance("proved", [])
    if system.lipschitz is None or system.noise is None:
        assumption = "the true map is continuous and enclosed by the witness map"
        return Assurance("combinatorial", [assumption])
    return Assurance(
        "conditional",
        [
            f"the true map is Lipschitz with constant c = {format_number(system.lipschitz)}",
            f"the true map is within η = {format_number(system.noise)} of every sample",
        ],
    )


def format_table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return `rows` as indented lines with aligned columns, wrapped to `LINE_WIDTH`."""
    columns = [Column(overflow="fold") for _ in zip(*rows, strict=True)]
    table = Table.grid(*columns, padding=(0, 2))
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=LINE_WIDTH, legacy_windows=False)
    lines = console.render_lines(Padding.indent(table, 2))
    return ["".join(segment.text for segment in line).rstrip() for line in lines]


def wrap_paragraph(text: str) -> list[str]:
    """Return `text` as lines of at most `LINE_WIDTH` characters."""
    return textwrap.wrap(text, LINE_WIDTH)


def format_tuple(numbers: Sequence[int]) -> str:
    """Return `numbers` in parentheses, without a trailing comma."""
    return f"({', '.join(map(str, numbers))})"


def format_index(index: IndexSummary) -> str:
    """Return the Betti numbers and invariant factors of `index` on one line."""
    factors = enumerate(index["invariant_factors"])
    parts = [f"{', '.join(polynomials)} in degree {k}" for k, polynomials in factors if polynomials]
    return f"{format_tuple(index['betti'])}: {'; '.join(parts) or 'trivial'}"
