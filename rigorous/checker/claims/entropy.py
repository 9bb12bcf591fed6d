"""Section 7: the claim of a lower bound for the entropy, and **growth** in a graph."""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil
from typing import Any

from ..kernel.kinds import Claim, Paragraph, look_up_kind
from ..kernel.limits import charge_steps, compute_cost_factor, require
from ..kernel.theorem import make_paragraph, truncate_conclusions

MAX_ENTROPY = 1024
SQUARINGS = 256


class EntropyClaim(Claim):
    def state_conclusions(self, claims: list[Any]) -> list[list[Paragraph]]:
        return truncate_conclusions(list(map(self._state_entropy, claims)), "entropy")

    def _state_entropy(self, claim: Any) -> list[Paragraph]:
        subject = f"{self.map_name} has a compact invariant set on which its topological entropy"
        sentences = [f"{subject} is at least {claim['lower_bound']} (in nats)."]
        if "per_time" in claim:
            sentences += look_up_kind("text", "per_time")(claim, self.system)
        return list(map(make_paragraph, sentences))


def check_growth(claim: Any, successors: Sequence[Sequence[int]], weights: list[int]) -> Fraction:
    """Check **growth**: the graph `successors` has at least C·exp(k·lower_bound) paths of length k.

    Return a lower bound on the minimum growth ratio of `weights` minus exp(lower_bound).
    """
    require("per_time" not in claim, "syntax", "only a flow has a time")
    rate = Fraction(claim["lower_bound"])
    require(0 < rate <= MAX_ENTROPY, "growth", "lower_bound must be positive and at most 1,024")
    require(weights and min(weights) > 0, "growth", "there must be weights, all positive")
    charge_steps(
        SQUARINGS
        + (5 * len(weights) + sum(map(len, successors)) // 8) * compute_cost_factor(*weights)
    )
    # If A·w >= r·w for positive w, then A^k·w >= r^k·w, and A^k counts the paths.
    totals = (sum(weights[t] for t in targets) for targets in successors)
    ratio, s = min((Fraction(total, weights[s]), s) for s, total in enumerate(totals))
    margin = ratio - compute_exp_upper_bound(rate)
    require(margin >= 0, "growth", f"state {s} grows by less than exp(lower_bound)")
    return margin


def compute_exp_upper_bound(rate: Fraction) -> Fraction:
    """Bound exp(rate) = exp(x)^(2^SQUARINGS) from above, using exp x <= 1/(1 - x) for x < 1."""
    one = 1 << (2 * SQUARINGS)
    x = rate / (1 << SQUARINGS)
    bound = ceil(one / (1 - x))
    for _ in range(SQUARINGS):
        bound = bound * bound // one + 1  # Rounded up.
    return Fraction(bound, one)


REGISTRY_ENTRIES = {
    "claim": {"entropy": EntropyClaim},
    "shape": {"entropy": "kind:string lower_bound:number per_time?:per-time"},
    "meaning": {"growth": "Weights grow by a factor of at least exp(lower_bound) at each step."},
}
