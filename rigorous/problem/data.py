"""Read the [data] table: a map known through samples."""

import os
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.exact import Periods
from rigorous.numerics.systems.samples import DataSystem
from rigorous.problem.periodic import is_near_two_pi, mentions_pi
from rigorous.problem.section import read_direction, read_normal
from rigorous.runtime.budget import Budget
from rigorous.timeseries import filters
from rigorous.timeseries.dialect import WHITESPACE
from rigorous.timeseries.roles import Roles, Selection, assign_roles
from rigorous.timeseries.sampling import (
    SamplingPlan,
    make_explicit_samples,
    make_orbit_samples,
    merge_samples,
    read_orbits,
)
from rigorous.timeseries.sections import Extrema, Hyperplane
from rigorous.timeseries.series import Series
from rigorous.timeseries.sources import read_array_tables, read_file_tables
from rigorous.timeseries.table import MAX_COLUMNS, ColumnKey, DataTable, ReadLimits, ReadOptions

READING_KEYS = (
    *("sheet", "variable", "delimiter", "decimal", "encoding"),
    *("columns", "time", "run", "missing", "skip"),
)
"""The keys that say how to read a series, as opposed to what to make of it."""
KEYS = (
    *("file", "series", "images", "image_columns", *READING_KEYS),
    *("smooth", "upsample", "section", "prominence", "peak", "embedding", "scale"),
    *("periods", "lipschitz", "noise", "measurement_noise"),
)
_RESCALE = "a period must be rational: divide an angle's values by 2π and give it the period 1"


def read_data(content: object, directory: Path, budget: Budget) -> DataSystem:
    """Return the samples that the [data] table `content` describes, with files in `directory`.

    Raises:
        InputError: A key or an input is invalid or ambiguous.
        OutOfBudget: Reading exceeds `budget`.
    """
    table = values.Table(content, "[data]", KEYS)
    lipschitz, noise = _read_bounds(table)
    plan, options = _read_plan(table), _read_options(table, budget)
    periods = table.get_optional("periods", values.make_list_parser(_read_period))
    if periods and any(periods):
        table.reject_keys(
            ["section", "smooth", "upsample", "scale"], "cannot be combined with periods"
        )
    named = _read_selection(table, plan, periods)
    data_tables = _open_tables(table, options, directory)
    roles = [assign_roles(data_table, named) for data_table in data_tables]
    notes: list[str] = []
    readings: list[Series] = []
    if "images" in table or "image_columns" in table:
        parts = [
            make_explicit_samples(data_table, role, images, plan.skip)
            for data_table, role, images in zip(
                data_tables, roles, _read_images(table, data_tables, options), strict=True
            )
        ]
    else:
        parts = []
        for data_table, role in zip(data_tables, roles, strict=True):
            readings.append(read_orbits(data_table, role, plan, notes))
            budget.check_time()
            parts.append(make_orbit_samples(data_table, readings[-1], plan))
    samples, source = merge_samples(parts), _describe_source(data_tables, roles[0], plan)
    if len(samples) == 0:
        raise InputError(
            f"the data ({source}) give no pair of successive points (points found: "
            f"{len(samples.points)}); no pair may span a break"
        )
    if len(samples) < len(samples.points) - 1 and "images" not in table and not named.images:
        source += f"; {len(samples.points) - len(samples):,} unbroken stretches"
    dimension = samples.points.values.shape[1]
    if periods is not None and len(periods) != dimension:
        raise InputError(f"[data] periods needs one entry for each of {dimension} coordinates")
    if "measurement_noise" in table and plan.dimension > 1:
        notes.append(
            "measurement_noise is taken to bound the error of a whole delay vector: "
            f"√{plan.dimension} times the error of one reading"
        )
    periods = periods or (None,) * dimension
    return DataSystem(
        samples,
        periods,
        lipschitz,
        noise,
        source,
        notes=tuple(dict.fromkeys(notes)),
        columns=tuple(map(data_tables[0].get_label, roles[0].state)),
        readings=tuple(readings),
        plan=plan,
    )


def read_tables(content: object, directory: Path) -> list[tuple[DataTable, Roles]]:
    """Return each table that `content` names in `directory`, with the roles of its columns."""
    table = values.Table(content, "[data]", KEYS)
    named = _read_selection(table, SamplingPlan(), None)
    data_tables = _open_tables(table, _read_options(table, Budget.from_limits()), directory)
    return [(data_table, assign_roles(data_table, named)) for data_table in data_tables]


def list_data_paths(content: object, directory: Path) -> list[Path]:
    """Return the files that the [data] table `content` names, relative to `directory`."""
    table = values.Table(content, "[data]", KEYS)
    return [
        directory / path
        for path in table.get_optional("file", values.make_list_parser(values.parse_path)) or ()
    ]


def _read_bounds(table: values.Table) -> tuple[Fraction | None, Fraction | None]:
    lipschitz = table.get_optional("lipschitz", values.parse_non_negative)
    noise = table.get_optional("noise", values.parse_non_negative)
    measured = table.get_optional("measurement_noise", values.parse_non_negative)
    if measured is not None:
        table.reject_keys(["noise"], "cannot be combined with measurement_noise")
    if (lipschitz is None) != (noise is None and measured is None):
        raise InputError(
            "[data] needs both lipschitz and noise (or measurement_noise) for a conditional "
            "result, or neither for a combinatorial one"
        )
    if lipschitz is not None and measured is not None:
        return lipschitz, (lipschitz + 1) * measured
    return lipschitz, noise


def _read_plan(table: values.Table) -> SamplingPlan:
    if "images" in table or "image_columns" in table:
        table.reject_keys(
            ["section", "embedding", "smooth", "upsample", "scale"],
            "does not apply to explicit pairs",
        )
    section = table.get_optional("section", _read_section)
    extrema = None
    if section in ("maxima", "minima"):
        peak = table.get_optional("peak", values.make_choice_parser("sample", "parabola"))
        prominence = table.get_optional("prominence", values.parse_positive)
        extrema = Extrema(prominence, parabola=peak == "parabola", minima=section == "minima")
    else:
        table.reject_keys(["prominence", "peak"], 'needs section = "maxima" or "minima"')
    dimension, delay = table.get_optional("embedding", _read_embedding) or (1, 1)
    hyperplane = section if isinstance(section, Hyperplane) else None
    return SamplingPlan(
        skip=table.get_optional("skip", values.make_integer_parser(0)) or 0,
        smoothing=table.get_optional("smooth", _read_smoothing),
        upsampling=table.get_optional("upsample", values.make_integer_parser(1, filters.MAX_FACTOR))
        or 1,
        extrema=extrema,
        dimension=dimension,
        delay=delay,
        hyperplane=hyperplane,
        logarithm=table.get_optional("scale", values.make_choice_parser("linear", "log")) == "log",
    )


def _read_smoothing(value: Any, where: str) -> filters.Smoothing:
    content = value if isinstance(value, Mapping) else {"window": value}
    table = values.Table(content, where, ("window", "order"))
    window = table.get_required("window", values.make_integer_parser(3, filters.MAX_WINDOW))
    order = table.get_optional("order", values.make_integer_parser(0, filters.MAX_ORDER))
    order = 2 if order is None else order
    if window % 2 == 0 or window <= order + 1:
        raise InputError(f"{where} needs an odd window of more than order + 1 = {order + 1} rows")
    return filters.Smoothing(window, order)


def _read_section(value: Any, where: str) -> str | Hyperplane:
    if isinstance(value, str):
        return str(values.make_choice_parser("maxima", "minima")(value, where))
    table = values.Table(value, where, ("normal", "offset", "direction", "keep"))
    normal, direction = read_normal(table), read_direction(table)
    offset = table.get_optional("offset", values.parse_number) or Fraction(0)
    keep = table.get_optional(
        "keep", values.make_list_parser(values.make_integer_parser(1, len(normal)))
    )
    if keep is None:
        return Hyperplane(normal, offset, direction)
    if len(set(keep)) < len(keep) or not 0 < len(keep) < len(normal):
        raise InputError(f"{where} keep must list distinct coordinates, and not all of them")
    return Hyperplane(normal, offset, direction, tuple(axis - 1 for axis in keep))


def _read_embedding(value: Any, where: str) -> tuple[int, int]:
    table = values.Table(value, where, ("dimension", "delay"))
    dimension = table.get_required(
        "dimension", values.make_integer_parser(1, values.MAX_DIMENSION + 1)
    )
    return dimension, table.get_optional("delay", values.make_integer_parser(1)) or 1


def _read_period(value: Any, where: str) -> Fraction | None:
    if mentions_pi(value):
        raise InputError(f"{where}: {_RESCALE}")
    period = Fraction(0) if value is False else values.parse_non_negative(value, where)
    if is_near_two_pi(period):
        raise InputError(f"{where} is close to 2π, but {_RESCALE}")
    return period or None


def _read_options(table: values.Table, budget: Budget) -> ReadOptions:
    numbers, strings = [], []
    for marker in (
        table.get_optional("missing", values.make_list_parser(_read_missing_marker)) or ()
    ):
        if isinstance(marker, str):
            strings.append(marker)
        else:
            numbers.append(marker)
    return ReadOptions(
        table.get_optional("delimiter", _read_delimiter),
        table.get_optional("decimal", values.make_choice_parser(".", ",")),
        table.get_optional("encoding", values.parse_string),
        tuple(numbers),
        tuple(strings),
        table.get_optional("sheet", _read_column_key),
        table.get_optional("variable", values.make_list_parser(values.parse_string)) or (),
        ReadLimits(budget),
    )


def _read_missing_marker(value: Any, where: str) -> Fraction | str:
    if isinstance(value, float | Decimal) and not Decimal(value).is_finite():
        return str(float(value))
    if not isinstance(value, str):
        return values.parse_number(value, where)
    try:
        return values.parse_number(value.replace(",", "."), where)
    except InputError:
        return value


def _read_delimiter(value: Any, where: str) -> str:
    mark = {"tab": "\t", "\\t": "\t", "whitespace": WHITESPACE}.get(
        values.parse_string(value, where), value
    )
    if len(mark) != 1 or mark.isalnum() or mark in '"\n\r\0.+-':
        raise InputError(f'{where} must be one character, such as ",", ";", "\\t" or " "')
    return str(mark)


def _read_column_key(value: Any, where: str) -> ColumnKey:
    if isinstance(value, str) and value:
        return value
    return values.make_integer_parser(1, MAX_COLUMNS)(value, where)


def _read_column_key_or_false(value: Any, where: str) -> ColumnKey | Literal[False]:
    return False if value is False else _read_column_key(value, where)


def _read_selection(table: values.Table, plan: SamplingPlan, periods: Periods | None) -> Selection:
    state = table.get_optional("columns", values.make_list_parser(_read_column_key))
    images = table.get_optional("image_columns", values.make_list_parser(_read_column_key))
    if state == () or images == ():
        raise InputError("[data] has an empty list of columns")
    width = len(images) if images else None
    if periods:
        width = len(periods) // plan.dimension
    elif plan.hyperplane:
        width = len(plan.hyperplane.normal) // plan.dimension
    time = False if "images" in table else table.get_optional("time", _read_column_key_or_false)
    return Selection(
        state, images or (), time, table.get_optional("run", _read_column_key_or_false), width
    )


def _open_tables(table: values.Table, options: ReadOptions, directory: Path) -> list[DataTable]:
    if ("file" in table) == ("series" in table):
        raise InputError("[data] needs exactly one of file and (in Python) series")
    if "series" in table:
        table.reject_keys(["delimiter", "decimal", "encoding"], "applies only to text files")
        table.reject_keys(["sheet", "variable"], "applies only to files")
        if isinstance(table.content["series"], str | os.PathLike):
            raise InputError("[data] series must be an array; a file's name goes under file")
        return read_array_tables(table.content["series"], "series", options)
    table.reject_keys(["images"], "goes with series; for a file use image_columns")
    paths = list_data_paths(table.content, directory)
    if not paths:
        raise InputError("[data] file is an empty list")
    return [data_table for path in paths for data_table in read_file_tables(path, options)]


def _read_images(
    table: values.Table, data_tables: Sequence[DataTable], options: ReadOptions
) -> Sequence[DataTable | None]:
    if "images" not in table:
        return [None] * len(data_tables)
    table.reject_keys(["image_columns", "time"], "cannot be combined with images")
    images = read_array_tables(table.content["images"], "images", options)
    if len(images) != len(data_tables):
        raise InputError("[data] series and images must have the same shape")
    return images


def _describe_source(data_tables: Sequence[DataTable], roles: Roles, plan: SamplingPlan) -> str:
    data_table = data_tables[0]

    def format_columns(prefix: str, columns: Sequence[int]) -> list[str]:
        return [f"{prefix} {', '.join(map(data_table.get_label, columns[:8]))}"] if columns else []

    parts = [
        data_table.name + (f" and {len(data_tables) - 1} more" if len(data_tables) > 1 else "")
    ]
    if data_table.width > len(roles.state):
        parts += format_columns("column" if len(roles.state) == 1 else "columns", roles.state)
    parts += format_columns("images in", roles.images)
    if not roles.images:
        parts += format_columns("time in", [column for clock in roles.clocks for column in clock])
        parts += format_columns("runs in", roles.runs)
    return "; ".join(parts + plan.describe_steps())
