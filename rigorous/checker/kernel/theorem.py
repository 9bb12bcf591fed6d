"""Formatting of the theorem. Nothing here affects the verdict, and `notes` is never read."""

from collections.abc import Sequence
from fractions import Fraction
from math import floor
from typing import Any, TypedDict

from .kinds import KINDS, MEANINGS, Margins, Paragraph, System, look_up_kind

MAX_LISTED = 12


class Conclusion(TypedDict):
    """What follows from one claim of a `kind`, or from several that are summarized together."""

    kind: str
    paragraphs: list[Paragraph]


class Statement(TypedDict):
    """The theorem as JSON data. `setting` has whole sentences that define the map `map_name`."""

    heading: str
    assurance: str
    map_name: str
    setting: list[str]
    assumptions: list[str]
    conclusions: list[Conclusion]


def format_lower_bound(number: Fraction, digits: int = 4) -> str:
    """Format `number`, rounded down to about `digits` significant digits."""
    # A bit is about 3/10 of a digit.
    size = (number.numerator.bit_length() - number.denominator.bit_length()) * 3 // 10
    decimals = min(max(0, digits - size), 1000)
    integer_part, fractional_part = divmod(abs(floor(number * 10**decimals)), 10**decimals)
    sign = "-" if number < 0 else ""
    return f"{sign}{integer_part}.{fractional_part:0{decimals}}".rstrip("0").rstrip(".")


def format_box(box: list[list[str]]) -> str:
    """Format `box` as a product of intervals."""
    return " x ".join(f"[{low}, {high}]" for low, high in box)


def format_complex_box(rectangle: Any) -> str:
    """Format the `real` and `imaginary` intervals of `rectangle`."""
    real = format_box([rectangle["real"]])
    if rectangle["imaginary"] == ["0", "0"]:
        return real
    return f"{real} + {format_box([rectangle['imaginary']])} i"


def truncate_items(items: list[str], noun: str) -> list[str]:
    """Return the first MAX_LISTED `items`, and a count of the others labeled with `noun`."""
    omitted = len(items) - MAX_LISTED
    return [*items[:MAX_LISTED], f"... and {omitted:,} more {noun}"] if omitted > 0 else items


def make_paragraph(text: str, items: Sequence[str] = ()) -> Paragraph:
    """Return a paragraph of `text`, followed by a list of `items`."""
    return {"text": text, "items": list(items)}


def truncate_conclusions(conclusions: list[list[Paragraph]], kind: str) -> list[list[Paragraph]]:
    """Return the first MOST_LISTED `conclusions` of a `kind`, and a count of the others."""
    omitted = len(conclusions) - MAX_LISTED
    note = [make_paragraph(f"... and {omitted:,} more {kind} claims.")]
    return [*conclusions[:MAX_LISTED], note] if omitted > 0 else conclusions


def list_hypotheses(confirmed: list[Margins]) -> list[dict[str, str]]:
    """Return each condition in `confirmed`, with its minimum margin rounded down."""
    hypotheses = []
    for name in dict.fromkeys(name for margins in confirmed for name in margins):
        hypothesis = {"name": name, "status": "holds", "detail": MEANINGS[name]}
        found = (margins.get(name) for margins in confirmed)
        known = [margin for margin in found if margin is not None]
        if known:
            hypothesis["margin"] = format_lower_bound(min(known))
        hypotheses.append(hypothesis)
    return hypotheses


def group_claims(system: System, claims: list[Any]) -> dict[tuple[str, Any], dict[int, Any]]:
    """Return `claims` by kind and parameter box, then by index. The box is None if it is all of
    that of `system`. Only the claims of one group are compared, or counted together."""
    groups: dict[tuple[str, Any], dict[int, Any]] = {}
    for index, claim in enumerate(claims):
        box = look_up_kind("check", "claim-box")(claim, system) if "parameters" in claim else None
        groups.setdefault((claim["kind"], box), {})[index] = claim
    return groups


def list_conventions(hypotheses: list[dict[str, str]]) -> list[str]:
    """Return the sentences by which the confirmed `hypotheses` extend the system's definition."""
    names = [hypothesis["name"] for hypothesis in hypotheses]
    return [text for name, text in KINDS.get("convention", {}).items() if name in names]


def build_statement(
    system: System, assumptions: list[str], claims: list[Any], hypotheses: list[dict[str, str]]
) -> Statement:
    """Return the statement that the `claims` hold for `system` under the `assumptions`."""
    kinds = {claim["kind"]: look_up_kind("claim", claim["kind"])(system) for claim in claims}
    conclusions: list[Conclusion] = []
    for (name, box), group in group_claims(system, claims).items():
        members = list(group.values())
        scope = [look_up_kind("text", "parameters")(members[0])] if box else []
        for paragraphs in kinds[name].state_conclusions(members):
            conclusions.append({"kind": name, "paragraphs": [*scope, *paragraphs]})
    setting = system.describe_setting(with_domain=any(kind.uses_domain for kind in kinds.values()))
    return {
        "heading": system.heading,
        "assurance": system.assurance,
        "map_name": system.choose_symbol("f"),
        "setting": setting + list_conventions(hypotheses),
        "assumptions": assumptions,
        "conclusions": conclusions,
    }


def render_statement(statement: Statement) -> str:
    """Return `statement` as plain text."""
    lines = [
        f"{statement['heading']} (assurance: {statement['assurance']}).",
        *statement["setting"],
    ]
    if statement["assumptions"]:
        lines.append("Assume the following, which is NOT proved:")
        lines += [f"  * {assumption}" for assumption in statement["assumptions"]]
    lines.append("Then, under those assumptions:" if statement["assumptions"] else "Then:")
    for conclusion in statement["conclusions"]:
        for index, paragraph in enumerate(conclusion["paragraphs"]):
            lines.append(("    " if index else "  - ") + paragraph["text"])
            lines += [f"      {item}" for item in paragraph["items"]]
    return "\n".join(lines)
