"""Section 7: the claim of a periodic orbit, and **distinct**, which distinguishes such orbits."""

from collections import Counter
from itertools import combinations
from typing import Any

from ..kernel.kinds import (
    Box,
    Claim,
    Margins,
    Paragraph,
    Periods,
    System,
)
from ..kernel.limits import charge_steps, compute_cost_factor, require
from ..kernel.syntax import read_box
from ..kernel.theorem import MAX_LISTED, format_box, make_paragraph, truncate_items


class PeriodicOrbitClaim(Claim):
    def state_conclusions(self, claims: list[Any]) -> list[list[Paragraph]]:
        if len(claims) == 1:
            return [self._state_orbit(claims[0])]
        summary = summarize_orbits(claims, self.map_name)
        if len(claims) > MAX_LISTED:
            rest = "Those are least periods. The certificate gives each orbit's boxes."
            return [[*summary, make_paragraph(rest)]]
        return [summary, *map(self._state_orbit, claims)]

    def check_jointly(self, claims: dict[int, Any]) -> Margins:
        check_distinct(claims, self.system)
        return {"distinct": None} if len(claims) > 1 else {}

    def _state_orbit(self, claim: Any) -> list[Paragraph]:
        if claim["period"] == 1:
            box = format_box(claim["boxes"][0])
            opening = make_paragraph(f"{self.map_name} has a fixed point in {box}.")
        else:
            orbit = f"an orbit of least period {claim['period']}"
            opening = state_visits(f"{self.map_name} has {orbit} that visits", claim)
        return [opening, *state_time(claim)]


def summarize_orbits(claims: list[Any], map_name: str) -> list[Paragraph]:
    """State how many distinct orbits of each period `claims` give the map `map_name`."""
    periods = Counter(claim["period"] for claim in claims)
    counts = ", ".join(f"{count:,} of period {k}" for k, count in sorted(periods.items()))
    sentences = [f"{map_name} has at least {len(claims):,} distinct periodic orbits: {counts}."]
    if all("time" in claim for claim in claims):
        sentences += ["They lie on as many closed orbits of the flow, none of them an equilibrium."]
        if len(claims) > MAX_LISTED:
            sentences.append("The certificate bounds each period in time.")
    return list(map(make_paragraph, sentences))


def state_time(claim: Any) -> list[Paragraph]:
    """State the period in time of the orbit of `claim`, if it has one."""
    if "time" not in claim:
        return []
    interval = format_box([claim["time"]])
    return [
        make_paragraph("It lies on a closed orbit of the flow, which is not an equilibrium."),
        make_paragraph(f"The least period of that orbit, in time, is in {interval}."),
    ]


def state_visits(opening: str, orbit: Any) -> Paragraph:
    """Complete the sentence `opening` with the list of the boxes of `orbit`."""
    boxes = truncate_items(list(map(format_box, orbit["boxes"])), "boxes")
    return make_paragraph(f"{opening} in turn:", boxes)


def check_distinct(orbits: dict[int, Any], system: System) -> None:
    """Check **distinct** for the verified claims `orbits`, which are keyed by index.

    Orbits of different least periods differ. So do two of which one has a point in a box that is
    disjoint from every box of the other.
    """
    by_period: dict[int, list[tuple[int, list[Box]]]] = {}
    periods = system.periods
    numbers = [period for period in periods if period]
    for t, claim in orbits.items():
        boxes = [system.to_outer_box(read_box(box)) for box in claim["boxes"]]
        by_period.setdefault(claim["period"], []).append((t, boxes))
        numbers += [end for box in boxes for side in box for end in side]
    factor = compute_cost_factor(
        1, *(part for number in numbers for part in number.as_integer_ratio())
    )
    cost = (12 if any(periods) else 2) * factor

    def has_disjoint_box(ours: list[Box], theirs: list[Box]) -> bool:
        return any(not any(_boxes_intersect(a, b, periods, cost) for b in theirs) for a in ours)

    for same_period in by_period.values():
        for (s, ours), (t, theirs) in combinations(same_period, 2):
            is_distinct = has_disjoint_box(ours, theirs) or has_disjoint_box(theirs, ours)
            require(is_distinct, "distinct", f"claims {s} and {t} may describe the same orbit")


def _boxes_intersect(a: Box, b: Box, periods: Periods, cost: int) -> bool:
    charge_steps(cost)
    for (p, q), (c, d), period in zip(a, b, periods, strict=True):
        if period:
            # The shifts t for which [c - t, d - t] intersects [p, q] range from c - q to d - p. The
            # largest multiple of the period that is at most d - p is d - p minus the remainder.
            if (d - p) % period > (d - p) - (c - q):
                return False
        elif q < c or d < p:
            return False
    return True


REGISTRY_ENTRIES = {
    "claim": {"periodic-orbit": PeriodicOrbitClaim},
    "shape": {"periodic-orbit": "kind:string period:count boxes:box* time?:number*2"},
    "meaning": {"distinct": "The boxes tell apart the orbits of each period."},
}
