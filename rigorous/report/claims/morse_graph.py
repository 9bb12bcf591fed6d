"""A Morse decomposition of the maximal invariant set of the domain, or of a larger box."""

from collections import defaultdict
from typing import override

from rigorous.report import typeset
from rigorous.report.aliases import Json
from rigorous.report.base import ClaimReport
from rigorous.report.claims.conley_index import format_index_latex
from rigorous.report.rounding import round_box_outward
from rigorous.report.wording import format_count, truncate_list


class MorseGraphReport(ClaimReport):
    priority = 40
    template = "claims/morse_graph.html"

    @override
    def format_headline(self) -> str:
        claim = self.claims[0]
        if not claim["sets"]:
            return "No full orbit stays in the domain"
        sets = format_count(len(claim["sets"]), "set")
        domain_text = " of a box larger than the domain" if "box" in claim else ""
        nonempty = len(find_nonempty_sets(claim))
        return f"A Morse decomposition{domain_text} into {sets}, {nonempty:,} shown non-empty"

    @override
    def format_latex(self) -> list[str]:
        domain = typeset.format_box(self.result.certificate["system"]["domain"])
        return typeset.truncate_statements(
            [_format_statement(claim, domain) for claim in self.claims], self.kind
        )

    @staticmethod
    def partition_sets(claim: Json) -> tuple[list[int], list[int]]:
        """Return the indices of the sets of `claim` that are shown non-empty, and the others."""
        nonempty = find_nonempty_sets(claim)
        return nonempty, sorted(set(range(len(claim["sets"]))).difference(nonempty))

    @staticmethod
    def list_successors(claim: Json) -> dict[int, list[str]]:
        """Return the names of the direct successors of each set of `claim`, by set index."""
        successors = defaultdict(list)
        for source, target in claim["edges"]:
            successors[source].append(f"M{target}")
        return successors


def find_nonempty_sets(claim: Json) -> list[int]:
    """Return the indices of the Morse sets of `claim` with non-trivial Conley index."""
    return [a for a, fields in enumerate(claim["sets"]) if any(fields["betti"] or ())]


def _format_statement(claim: Json, domain: str) -> str:
    sets = claim["sets"]
    nonempty, undecided = MorseGraphReport.partition_sets(claim)
    domain_text = f"${domain}$"
    if "box" in claim:
        larger = typeset.format_box(claim["box"])
        domain_text = (
            rf"the box $B = {larger}$, which is \emph{{larger}} than the domain ${domain}$,"
        )
    if not sets:
        return f"no orbit stays in {domain_text} for all time, forward and backward."
    rows = []
    for a in nonempty + undecided:
        within = typeset.format_box(round_box_outward(sets[a]["box"]))
        index = "no index is claimed, so it may be empty"
        if sets[a]["betti"]:
            index = format_index_latex(sets[a])
        rows.append(rf"$M_{{{a}}} \subset {within}$: {index}.")
    edges = [rf"$M_{{{a}}} \to M_{{{b}}}$" for a, b in claim["edges"]]
    items = ", ".join(truncate_list(edges, 2 * typeset.MAX_LISTED, "edges")) or "none"
    return (
        f"the maximal invariant set of {domain_text} has a Morse decomposition into "
        f"{format_count(len(sets), 'set')}, with {len(nonempty):,} shown not to be empty:"
        f"{typeset.format_block(rows, 'sets')}\n"
        "Each of its full orbits lies in one set, or runs from one to another along a path of "
        f"these edges: {items}. An edge is a possible connection, not a proved one."
    )
