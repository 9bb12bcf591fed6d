"""The `rigorous suggest` command."""

import shlex
import sys
import tomllib
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.diagnostics.suggest.suggestion import NoMapFound, suggest
from rigorous.problem.data import READING_KEYS
from rigorous.runtime.outputs import OutputKind, check_output, get_plot_kind, is_same_file


def run_suggest(
    data: Sequence[str], output: str | None, plot: str | None, settings: Sequence[str], force: bool
) -> int:
    """Analyze the `data` files, write `output` and `plot`, and return the exit status.

    `settings` are KEY=VALUE reading options, and `force` replaces an existing problem file.
    """
    _check_outputs(data, output, plot)
    stated = values.Table(dict(map(_parse_setting, settings)), "--set", READING_KEYS).content
    try:
        suggestion = suggest(list(data), **stated)
    except NoMapFound as failure:
        print(f"No map found: {failure}.", file=sys.stderr)
        if plot:
            failure.plot(plot)
        return 1
    if output is None:
        print(suggestion.text, end="")
    else:
        suggestion.save(output, overwrite=force)
        print(suggestion)
        next_step = f" Next: rigorous prove {shlex.quote(output)}"
        print(f"Wrote {output}.{next_step if suggestion.goal_reached else ''}")
    if plot:
        suggestion.plot(plot)
    if not suggestion.goal_reached:
        print("A map was found, but no goal was reached with it.", file=sys.stderr)
        return 1
    return 0


def _check_outputs(data: Sequence[str], output: str | None, plot: str | None) -> None:
    if output:
        check_output(output, OutputKind.PROBLEM, data)
    if plot:
        check_output(plot, get_plot_kind(plot), data)
    if plot and output and is_same_file(plot, output):
        raise InputError("the picture and the problem file need different names")


def _parse_setting(argument: str) -> tuple[str, Any]:
    """Parse KEY=VALUE. The value is read as TOML if possible, and otherwise as a string."""
    key, equals, text = argument.partition("=")
    if not equals:
        raise InputError(
            f"--set needs KEY=VALUE, such as columns=2, not {values.format_value(argument)}"
        )
    try:
        return key.strip(), tomllib.loads(f"value = {text}", parse_float=Decimal)["value"]
    except ValueError, RecursionError:
        return key.strip(), text
