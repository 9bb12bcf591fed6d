"""Section 7: the claim that exactly one periodic orbit visits some boxes, and of its type."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from math import ceil, floor
from typing import Any

from ..kernel.kinds import BITS, Claim, Margins, Paragraph
from ..kernel.limits import charge_steps, compute_cost_factor
from ..kernel.syntax import read_box
from ..kernel.theorem import MAX_LISTED, format_box, format_complex_box, make_paragraph
from ..orbits.constraints import IntervalBox
from ..orbits.distinctness import require_distinct_orbits
from .periodic_orbit import state_time, state_visits, summarize_orbits

STABILITY_TEXTS = {
    "sink": "It is a sink: all its multipliers are inside the unit circle.",
    "source": "It is a source: all its multipliers are outside the unit circle.",
    "saddle": "It is a saddle: it has multipliers inside and outside the unit circle, "
    "and none on it.",
    "elliptic": "It is elliptic: its multipliers are on the unit circle, and not real. "
    "That does not show it to be stable.",
    "undecided": "Its stability is undecided.",
}


class UniqueOrbitClaim(Claim):
    def state_conclusions(self, claims: list[Any]) -> list[list[Paragraph]]:
        if len(claims) == 1:
            return [_state_unique(claims[0], self.map_name)]
        kinds = Counter(claim["stability"] for claim in claims)
        types = ", ".join(f"{kind} {kinds[kind]:,}" for kind in STABILITY_TEXTS if kinds[kind])
        summary = summarize_orbits(claims, self.map_name)
        caveat = "They may include orbits that another statement here speaks of."
        summary.append(make_paragraph(caveat))
        if len(claims) <= MAX_LISTED:
            return [summary, *(_state_unique(claim, self.map_name) for claim in claims)]
        sentences = [
            "Those are least periods. The certificate gives boxes for each orbit, and no other "
            "orbit of its period visits them in turn.",
            f"By their multipliers, they are: {types}.",
        ]
        if kinds["elliptic"]:
            sentences.append("An elliptic orbit is not claimed to be stable.")
        return [[*summary, *map(make_paragraph, sentences)]]

    def check_jointly(self, claims: dict[int, Any]) -> Margins:
        system = self.system
        if len(claims) == 1:
            return {}
        # The boxes are rounded outward to integers, in a unit finer than any of their digits,
        # each of which is less than 4 bits. The proofs have shown the periods to be least.
        ends = (end for c in claims.values() for box in c["boxes"] for side in box for end in side)
        scale = 1 << (BITS + 4 * max(map(len, ends)))
        orbits: dict[int, Sequence[IntervalBox]] = {}
        for t, claim in claims.items():
            charge_steps(
                10 * len(claim["boxes"]) * len(system.periods) * compute_cost_factor(scale)
            )
            boxes = (system.to_outer_box(read_box(box)) for box in claim["boxes"])
            orbits[t] = [tuple(_scale_outward(*side, scale) for side in box) for box in boxes]
        scaled_periods = [period and period * scale for period in system.periods]
        require_distinct_orbits(orbits, scaled_periods, "claim", least_period=False)
        return {"apart": None}


def _scale_outward(low: Fraction, high: Fraction, scale: int) -> tuple[int, int]:
    return floor(low * scale), ceil(high * scale)


def _state_unique(claim: Any, map_name: str) -> list[Paragraph]:
    if claim["period"] == 1:
        box = format_box(claim["boxes"][0])
        opening = make_paragraph(f"{map_name} has exactly one fixed point in {box}.")
    else:
        orbit = f"exactly one orbit of least period {claim['period']}"
        opening = state_visits(f"{map_name} has {orbit} that visits", claim)
    paragraphs = [opening, make_paragraph(STABILITY_TEXTS[claim["stability"]])]
    if claim["multipliers"] is not None:
        text = "Its multipliers, counted with multiplicity, can be listed so as to lie in:"
        paragraphs.append(make_paragraph(text, list(map(format_complex_box, claim["multipliers"]))))
    return [*paragraphs, *state_time(claim)]


REGISTRY_ENTRIES = {
    "claim": {"unique-orbit": UniqueOrbitClaim},
    "shape": {
        "multiplier": "real:number*2 imaginary:number*2",
        "stability": "|".join(f'"{kind}"' for kind in STABILITY_TEXTS),
        "unique-orbit": (
            "kind:string period:count boxes:box* stability:stability "
            "multipliers:null|multiplier*n time?:number*2"
        ),
    },
}
