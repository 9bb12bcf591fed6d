"""Section 8, **parameters**: the proofs of each claim tile its box of parameters."""

from fractions import Fraction
from itertools import combinations
from typing import Any

from ..kernel.kinds import Box, Paragraph, Span, System
from ..kernel.limits import charge_steps, compute_cost_factor, locate_errors, require
from ..kernel.reading import quote_value
from ..kernel.syntax import check_shape, read_box
from ..kernel.theorem import format_box, make_paragraph


def check_parameter_cover(value: Any, system: System) -> list[Box]:
    """Return the parameter box of each proof in the certificate `value`. Reject unless the boxes of
    each claim's proofs tile that claim's box within the ranges of `system`."""
    boxes = []
    for t, proof in enumerate(value["proofs"]):
        with locate_errors(f"proof {t}"):
            boxes.append(_read_parameter_box(proof["parameters"], system.ranges))
    volumes = list(map(_compute_volume, boxes))
    checked_covers = set()
    for t, supports in enumerate(value["support"]):
        proof_indices = tuple(support["proof"] for support in supports)
        with locate_errors(f"claim {t}"):
            claim_box = read_claim_box(value["claims"][t], system)
        if (proof_indices, claim_box) in checked_covers:
            continue
        required_box = list(claim_box or system.ranges.values())
        if claim_box:
            # A proof that extended outside the claim's box could compensate for a gap in it.
            for index in proof_indices:
                detail = f"proof {index} reaches outside the parameter box of claim {t}"
                require(_contains_box(required_box, boxes[index]), "parameters", detail)
        _check_no_overlap([boxes[index] for index in proof_indices], t)
        # The union of closed boxes is closed. If it missed a point of the claim's box, it would
        # miss a set of positive volume, and as the boxes do not overlap their total would be less.
        total = Fraction(0)
        for index in proof_indices:
            total += volumes[index]
            charge_steps(
                3
                * compute_cost_factor(*total.as_integer_ratio(), *volumes[index].as_integer_ratio())
            )
        detail = f"the supports of claim {t} do not cover the range"
        require(total == _compute_volume(required_box), "parameters", detail)
        checked_covers.add((proof_indices, claim_box))
    system.margins["parameters"] = None
    return boxes


def read_claim_box(claim: Any, system: System) -> tuple[Span, ...] | None:
    """Return the parameter box of `claim`, or None if it is the whole box of `system`."""
    if "parameters" not in claim:
        return None
    check_shape(claim["parameters"], "ranges", "parameters", 0)
    box = _read_parameter_box(claim["parameters"], system.ranges)
    return None if box == list(system.ranges.values()) else tuple(box)


def _state_scope(claim: Any) -> Paragraph:
    sides = [f"{name} in {format_box([side])}" for name, side in claim["parameters"].items()]
    caveat = "a statement for other parameter values may be about the same orbits or sets"
    return make_paragraph(f"For {' and '.join(sides)} ({caveat}):")


def _read_parameter_box(given: dict[str, Any], ranges: dict[str, Span]) -> Box:
    charge_steps(len(ranges))
    has_same_names = given.keys() == ranges.keys()
    require(has_same_names, "parameters", f"it must give exactly {quote_value(list(ranges))}")
    box = read_box([given[name] for name in ranges])
    for (low, high), (name, (range_low, range_high)) in zip(box, ranges.items(), strict=True):
        is_subinterval = range_low <= low < high <= range_high
        require(is_subinterval, "parameters", f"{name} is not a subinterval of its range")
    return box


def _contains_box(outer: Box, inner: Box) -> bool:
    parts = [part for side in (*outer, *inner) for end in side for part in end.as_integer_ratio()]
    charge_steps(len(parts) * compute_cost_factor(*parts))
    return all(a <= c and d <= b for (a, b), (c, d) in zip(outer, inner, strict=True))


def _compute_volume(box: Box) -> Fraction:
    volume = Fraction(1)
    for low, high in box:
        volume *= high - low
        charge_steps(
            5 * compute_cost_factor(*volume.as_integer_ratio(), *(high - low).as_integer_ratio())
        )
    return volume


def _check_no_overlap(boxes: list[Box], claim: int) -> None:
    parts = [part for box in boxes for side in box for x in side for part in x.as_integer_ratio()]
    charge_steps(len(parts) + len(boxes) ** 2 * (1 + len(boxes[0])) * compute_cost_factor(*parts))
    for (i, a), (j, b) in combinations(enumerate(boxes), 2):
        # The interiors intersect exactly if the open sides intersect in every coordinate.
        overlap = all(p < d and c < q for (p, q), (c, d) in zip(a, b, strict=True))
        require(not overlap, "parameters", f"in claim {claim}, supports {i} and {j} overlap")


REGISTRY_ENTRIES = {
    "check": {"parameters": check_parameter_cover, "claim-box": read_claim_box},
    "text": {"parameters": _state_scope},
    "meaning": {"parameters": "The proofs of each claim cover its whole range of parameters."},
}
