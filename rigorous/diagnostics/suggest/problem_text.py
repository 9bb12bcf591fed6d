"""Encode a candidate as [data] keys, as a description and as a problem file."""

import json
import textwrap
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from rigorous.core import values
from rigorous.diagnostics.suggest.candidates import Candidate
from rigorous.timeseries.sampling import SamplingPlan

_WIDTH = 100
_KEY_COMMENTS = {
    "smooth": "Each reading becomes the value of a polynomial fitted to this many rows round it.",
    "upsample": "Each step is divided into this many along a spline, as a cycle has few rows.",
    "prominence": "A turn that is shallower than this does not count.",
    "embedding": "A point is made of this many values, `delay` steps apart.",
    "scale": "The state is the natural logarithm of the value, and so are the boxes of a result.",
}


def encode_plan(plan: SamplingPlan) -> dict[str, Any]:
    """Return the [data] keys of `plan`, in the order in which they apply."""
    keys: dict[str, Any] = {}
    if plan.smoothing:
        keys["smooth"] = {"window": plan.smoothing.window, "order": plan.smoothing.order}
    if plan.upsampling > 1:
        keys["upsample"] = plan.upsampling
    if plan.extrema:
        keys["section"] = plan.extrema.name
        keys["peak"] = "parabola" if plan.extrema.parabola else "sample"
        keys["prominence"] = plan.extrema.prominence
    if plan.dimension > 1:
        keys["embedding"] = {"dimension": plan.dimension, "delay": plan.delay}
    if plane := plan.hyperplane:
        normal = list(plane.normal)
        keys["section"] = {"normal": normal, "offset": plane.offset, "direction": plane.direction}
    if plan.logarithm:
        keys["scale"] = "log"
    return keys


def describe_candidate(candidate: Candidate, labels: Sequence[str]) -> str:
    """Describe the states of `candidate`, naming its columns by `labels`."""
    plan = candidate.plan
    names = [labels[column] for column in candidate.columns]
    if plane := plan.hyperplane:
        crossing = f"{'rises' if plane.direction > 0 else 'falls'} through {to_toml(plane.offset)}"
        if len(names) > 1:
            return f"{' and '.join(names[1:])} where {names[0]} {crossing}"
        delays = " and ".join(f"{k * plan.delay / plan.upsampling:.4g}" for k in plane.kept)
        return f"{names[0]}, {delays} rows after it {crossing}"
    subject = f"the {plan.extrema.name if plan.extrema else 'values'} of {' and '.join(names)}"
    if plan.logarithm:
        subject = f"the logarithms of {subject}"
    return subject + (f", {plan.dimension} at a time" if plan.dimension > 1 else "")


def format_problem(
    title: str,
    reasons: Sequence[str],
    data: Mapping[str, Any],
    bounds: Sequence[tuple[Fraction, Fraction]],
    spacing: Fraction,
    goal: Mapping[str, Any],
) -> str:
    """Return the text of a problem file. `goal` comes last, and nothing above depends on it.

    `reasons` become comments, and `bounds` and `spacing` become commented-out keys.
    """
    lines = _format_comment("Written by `rigorous suggest`.", *reasons)
    lines += [f"title = {to_toml(title)}", "", "[data]"]
    for key, value in data.items():
        lines += _format_comment(_KEY_COMMENTS.get(key, ""))
        lines.append(f"{key} = {to_toml(value)}")
    lines.append("")
    lines += _format_comment(
        "As it stands, a result is combinatorial: an indication from the samples, and no theorem "
        "about your system. For a conditional theorem, assume a Lipschitz constant c and an error "
        "η by uncommenting one pair below. No two samples contradict any of these pairs, but "
        "samples cannot show that one is true: only you can vouch for that."
    )
    for lipschitz, noise in bounds:
        lines += ["#", f"# lipschitz = {to_toml(lipschitz)}", f"# noise = {to_toml(noise)}"]
    lines.append("")
    lines += _format_comment(
        "The prover tries several sizes of cell, which serves best. If you must fix one, start "
        "from this, which covers the gaps between the samples and their scatter."
    )
    lines += ["# [method]", f"# spacing = {to_toml(spacing)}", ""]
    lines += _format_comment(
        "Any other goal may take the place of this one: another period, or entropy."
    )
    lines.append("[goal]")
    lines += [f"{key} = {to_toml(value)}" for key, value in goal.items()]
    return "\n".join(lines) + "\n"


def _format_comment(*paragraphs: str) -> list[str]:
    printable = ("".join(c if c.isprintable() else " " for c in text) for text in paragraphs)
    return [f"# {line}" for text in printable for line in textwrap.wrap(text, _WIDTH - len("# "))]


def to_toml(value: object) -> str:
    """Return `value` as a TOML literal. Numbers are written exactly."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {to_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple | range | np.ndarray):
        return "[" + ", ".join(map(to_toml, value)) + "]"
    if isinstance(value, float | Decimal) and not Decimal(value).is_finite():
        return str(float(value))
    number = values.parse_number(value, "a setting")
    decimal = Decimal(number.numerator) / number.denominator
    if decimal != number:
        return f'"{number}"'
    return str(decimal) if abs(number) < 10**15 else f"{decimal.normalize():e}"
