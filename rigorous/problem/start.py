"""Read the key `start` of a [system] table."""

from typing import Any

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.exact import format_number
from rigorous.numerics import domain
from rigorous.numerics.formula import symbolic
from rigorous.numerics.systems.start import Start
from rigorous.problem.definitions import Declarations


def read_start(table: values.Table, declarations: Declarations, dimension: int) -> Start | None:
    """Return the `start` of `table`, with `dimension` coordinates, or None if it has none.

    Raises:
        InputError: A coordinate is neither a number nor a formula in the constants of
            `declarations`, or the number of coordinates is wrong.
    """
    read_constant = declarations.make_constant_parser()

    def read_coordinate(value: Any, where: str) -> tuple[str, float]:
        lower_bound, _ = read_constant(value, where).bounds
        try:
            estimate = float(lower_bound)
        except OverflowError:
            raise InputError(f"{where} is beyond the range of floating point") from None
        if domain.is_formula(value):
            return declarations.normalise_formula(
                symbolic.convert_to_formula(value, where)
            ), estimate
        return format_number(lower_bound), estimate

    coordinates = table.get_optional("start", values.make_list_parser(read_coordinate, dimension))
    if coordinates is None:
        return None
    formulas, estimate = zip(*coordinates, strict=True)
    return Start(formulas, estimate)
