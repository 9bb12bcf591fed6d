"""Phrases shared by the HTML page, the LaTeX and the figures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rigorous.checker.kernel.theorem import Statement
from rigorous.report.aliases import Json

MAX_CLAIM_GROUPS = 32
"""The maximum number of listed groups of claims, each of one kind and parameter box."""
_MAX_NOTE_LENGTH = 300
_MAX_AXIS_LABEL_LENGTH = 20


@dataclass(frozen=True)
class AssuranceLevel:
    """The name for a result at an assurance level, and the explanation of that level."""

    noun: str
    meaning: str


LEVELS = {
    "proved": AssuranceLevel(
        "Theorem",
        "Every hypothesis was confirmed in exact or interval arithmetic. Nothing is assumed.",
    ),
    "conditional": AssuranceLevel(
        "Conditional theorem",
        "The result holds only under these assumptions, which are not proved:",
    ),
    "combinatorial": AssuranceLevel(
        "Combinatorial result",
        "This is a result about a multivalued map made from samples. It says something of the "
        "true system only under these assumptions, which are not proved:",
    ),
}


def format_count(count: int, noun: str) -> str:
    """Return `count` followed by `noun`, in the plural unless `count` is 1."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def truncate_list(items: Sequence[str], max_count: int, noun: str) -> list[str]:
    """Return the first `max_count` `items`, followed by a count of the omitted `noun`."""
    if len(items) <= max_count:
        return list(items)
    return [
        *items[:max_count],
        f"and {len(items) - max_count:,} more {noun}, listed in the certificate",
    ]


def make_axis_labels(names: Sequence[str], noun: str) -> list[str]:
    """Return `names`, with each long one replaced by `noun` and its index; prefixes may collide."""
    return [
        name if len(name) <= _MAX_AXIS_LABEL_LENGTH else f"{noun} {position}"
        for position, name in enumerate(names, 1)
    ]


def substitute_symbols(text: str) -> str:
    """Replace the checker's ASCII operators in `text` with Unicode symbols."""
    for plain, sign in ("] x [", "] × ["), (" -> ", " → "), (" <= ", " ≤ "):
        text = text.replace(plain, sign)
    return text


def sanitize_notes(certificate: Json) -> dict[str, str]:
    """Return the unchecked notes of `certificate`, each as one short printable line."""
    sanitized = {}
    for key, text in certificate.get("notes", {}).items():
        if len(text) > _MAX_NOTE_LENGTH:
            # A truncated number would read as a different number.
            text = re.sub(r"[0-9][0-9.,/eE+-]*$", "", text[:_MAX_NOTE_LENGTH]) + "..."
        sanitized[key] = "".join(letter if letter.isprintable() else " " for letter in text)
    return sanitized


def list_conclusion_lines(statement: Statement) -> list[str]:
    """Return the conclusions of `statement` as lines of plain text, starting with "Then"."""
    lines = ["Then, under those assumptions:" if statement["assumptions"] else "Then:"]
    for conclusion in statement["conclusions"]:
        for index, paragraph in enumerate(conclusion["paragraphs"]):
            lines.append(paragraph["text"] if index else f"- {paragraph['text']}")
            lines += paragraph["items"]
    return lines


def list_scope_remarks(scopes: Sequence[str]) -> list[str]:
    """Return the remarks that follow the groups of claims with the parameter boxes `scopes`."""
    remarks = []
    if omitted := scopes[MAX_CLAIM_GROUPS:]:
        remarks.append(f"The certificate has {format_count(len(omitted), 'more group')} of claims.")
    if len(set(scopes)) > 1:
        remarks.append("Claims for different parameter boxes may be about the same orbits or sets.")
    return remarks


def format_range(numbers: list[int]) -> str:
    """Return the least and the greatest of `numbers`, or their one value."""
    least, greatest = min(numbers), max(numbers)
    return str(least) if least == greatest else f"{least} to {greatest}"
