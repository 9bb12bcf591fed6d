"""A lower bound for topological entropy."""

from fractions import Fraction
from typing import override

from rigorous.core.errors import InputError, NotProved
from rigorous.report import rounding, typeset
from rigorous.report.base import ClaimReport
from rigorous.report.system_parsing import parse_known_map
from rigorous.search.lyapunov import format_lyapunov_remark


class EntropyReport(ClaimReport):
    priority = 50
    template = "claims/entropy.html"

    def round_bounds(self) -> list[str]:
        """Return the lower bounds, rounded down, in descending order."""
        exact = sorted((claim["lower_bound"] for claim in self.claims), key=Fraction, reverse=True)
        return [rounding.round_lower_bound(bound) for bound in exact]

    @override
    def format_headline(self) -> str:
        return f"Topological entropy at least {self.round_bounds()[0]}"

    @override
    def format_latex(self) -> list[str]:
        statements = [
            f"${self.result.system.symbol}$ has a compact invariant set on which its topological "
            f"entropy is at least ${bound}$ (in nats)."
            for bound in self.round_bounds()
        ]
        return typeset.truncate_statements(statements, self.kind)

    def estimate_lyapunov_exponent(self) -> str | None:
        """Return a remark with a numerical Lyapunov exponent, or None if none can be computed."""

        try:
            return format_lyapunov_remark(parse_known_map(self.restricted_system))
        except InputError, NotProved:
            return None
