"""Read the [method] table."""

from dataclasses import fields
from pathlib import Path
from typing import Any, Literal

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.core.points import ExactPoints
from rigorous.goals.base import Goal
from rigorous.numerics.systems import System
from rigorous.problem.landmarks import read_landmarks
from rigorous.runtime.budget import Budget
from rigorous.search.method import Method

KEYS = tuple(field.name for field in fields(Method))
MAX_FINITE_DIMENSION = 3
_GOAL_SPECIFIC_KEYS = ("evidence",)
_WITNESS_KEYS = ("epsilon", "delta", "alpha")


def read_method(content: object, system: System, goal: Goal | None, directory: Path) -> Method:
    """Return the method that the [method] table `content` selects for `system` and `goal`.

    A landmark file is relative to `directory`.

    Raises:
        InputError: A value is invalid, or does not apply to the system, goal or enclosure.
    """
    table = values.Table(content, "[method]", KEYS)
    if system.kind in ("flow", "ode"):
        _reject_witness_options(table)
    landmarks = _parse_landmarks(table.content.get("landmarks", "lattice"), system, directory)
    enclosure = _select_enclosure(table, system, landmarks == "lattice")
    if enclosure == "witness":
        table.reject_keys(["aspect"], "applies only to the direct enclosure")
    if landmarks != "lattice":
        table.reject_keys(["offset"], "applies only to lattice landmarks")
    if isinstance(landmarks, ExactPoints):
        table.reject_keys(["spacing"], "cannot be set when the landmarks are given")
    method = Method(
        enclosure=enclosure,
        landmarks=landmarks,
        spacing=table.get_optional("spacing", values.parse_positive),
        aspect=table.get_optional(
            "aspect", values.make_list_parser(values.parse_positive, system.dimension)
        ),
        offset=table.get_optional("offset", values.make_point_parser(system.dimension)),
        epsilon=table.get_optional("epsilon", values.parse_positive),
        delta=table.get_optional("delta", values.parse_positive),
        alpha=table.get_optional("alpha", values.parse_positive),
        rule=table.get_optional("rule", values.make_choice_parser("union", "intersection")),
        max_cells=table.get_optional("max_cells", values.make_integer_parser(1)),
        time_limit=table.get_optional("time_limit", _parse_limit),
        memory_limit=table.get_optional("memory_limit", _parse_limit),
        evidence=table.get_optional("evidence", values.make_choice_parser("index", "coverings")),
    )
    if goal is not None:
        unused = [key for key in _GOAL_SPECIFIC_KEYS if key not in goal.method_keys]
        table.reject_keys(unused, f"does not apply to the goal {goal.kind!r}")
        goal.check_method(method, table, system)
    return method


def start_budget(content: object) -> Budget:
    """Return a budget with the limits of the [method] table `content`, starting now."""
    table = values.Table(content, "[method]", KEYS)
    return Budget.from_limits(
        table.get_optional("time_limit", _parse_limit),
        table.get_optional("memory_limit", _parse_limit),
    )


def _reject_witness_options(table: values.Table) -> None:
    reason = "belongs to the witness enclosure, which takes a map or [data] but not a flow"
    table.reject_keys(_WITNESS_KEYS, f"{reason}; leave it out")
    if table.get_optional("enclosure", values.make_choice_parser("direct", "witness")) == "witness":
        raise InputError(
            "[method] enclosure 'witness' takes a map or [data] but not a flow; leave it out"
        )
    landmarks = table.content.get("landmarks", "lattice")
    if not isinstance(landmarks, str) or landmarks != "lattice":
        raise InputError(f"[method] landmarks must be 'lattice': any other set {reason}")


def _parse_limit(value: Any, location: str) -> float:
    return float(values.parse_positive(value, location))


def _select_enclosure(
    table: values.Table, system: System, is_lattice: bool
) -> Literal["direct", "witness"]:
    causes = [f"[method] {key}" for key in _WITNESS_KEYS if key in table]
    if not is_lattice:
        causes.append("a set of landmarks other than a lattice")
    if system.kind == "samples":
        causes.append("[data]")
    stated = table.get_optional("enclosure", values.make_choice_parser("direct", "witness"))
    if stated == "direct" and causes:
        raise InputError(f"[method] enclosure is 'direct', but {causes[-1]} needs 'witness'")
    return "witness" if causes or stated == "witness" else "direct"


def _parse_landmarks(
    value: Any, system: System, directory: Path
) -> Literal["lattice", "maxmin"] | ExactPoints:
    if isinstance(value, str) and value == "lattice":
        return "lattice"
    if system.dimension > MAX_FINITE_DIMENSION or any(system.periods):
        raise InputError(
            "[method] landmarks must be 'lattice' when a coordinate is periodic or there are "
            f"more than {MAX_FINITE_DIMENSION} dimensions"
        )
    if isinstance(value, str) and value == "maxmin":
        return "maxmin"
    return read_landmarks(value, system.dimension, directory)
