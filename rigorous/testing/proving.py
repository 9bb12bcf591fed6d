"""Run the prover for a property, to which a failed search says nothing."""

from typing import Any

from rigorous.core.errors import NotProved
from rigorous.problem.problem import ProblemLike
from rigorous.prover import CertificateRejectedError, prove
from rigorous.testing.violation import Violation


def prove_claims(problem: ProblemLike) -> list[dict[str, Any]]:
    """Return the claims proved for `problem`, if any. Raises Violation if the checker rejects."""
    try:
        return prove(problem, workers=1).claims
    except CertificateRejectedError as failure:
        raise Violation(str(failure)) from None
    except NotProved:
        return []
