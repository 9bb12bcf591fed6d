"""The best lower bound on entropy that a search has found so far."""

from collections.abc import Callable
from fractions import Fraction

from rigorous.certificate.parts import ProofPart
from rigorous.core.errors import NotProved
from rigorous.core.exact import format_number
from rigorous.goals.entropy.claims import EntropyClaim
from rigorous.search.partial_results import publish_partial_result


class BestBound:
    """The greatest proved lower bound, compared with the target `at_least`.

    Attributes:
        entropy: The bound.
        part: Its proof, or None while the bound is 0.
    """

    def __init__(self, at_least: Fraction | None) -> None:
        self.at_least = at_least
        self.entropy = Fraction(0)
        self.part: ProofPart | None = None
        self.acceptance_threshold = Fraction(0)
        """`update_if_better` accepts only bounds above this value."""

    @property
    def meets_goal(self) -> bool:
        return self.part is not None and self.entropy >= (self.at_least or 0)

    @property
    def below_target_message(self) -> str:
        return f"the best bound found is {format_number(self.entropy)}, below goal.at_least"

    def update_if_better(self, part: ProofPart) -> None:
        """Store `part` if its bound exceeds `entropy` and `acceptance_threshold`."""
        if _get_lower_bound(part) > max(self.entropy, self.acceptance_threshold):
            self.set_proof(part)

    def set_proof(self, part: ProofPart) -> None:
        """Store `part` unconditionally and post it as the partial result."""
        self.entropy, self.part = _get_lower_bound(part), part
        summary = f"entropy at least {format_number(self.entropy)}"
        missing = (
            "a longer search might give a higher bound"
            if self.meets_goal
            else self.below_target_message
        )
        publish_partial_result([[part]], summary, missing, meets_goal=self.meets_goal)

    def require_proof(self, describe_failure: Callable[[], str]) -> ProofPart:
        """Return the proof of the best bound.

        Raises:
            NotProved: If the goal is not met, with the message from `describe_failure`.
        """
        if self.part is None or not self.meets_goal:
            raise NotProved(describe_failure())
        return self.part


def _get_lower_bound(part: ProofPart) -> Fraction:
    return part.get_claim(EntropyClaim).lower_bound
