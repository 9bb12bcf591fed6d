"""The proofs by the Krawczyk test: of one orbit, of all orbits of a period, and of zeros."""

from typing import override

from rigorous.report.aliases import Rows
from rigorous.report.base import ProofReport


class KrawczykReport(ProofReport):
    @override
    def describe_method(self) -> Rows:
        return [
            ("Method", "The Krawczyk test, on all the equations of the orbit at once"),
            ("Points", f"{len(self.proof['orbit']['points']):,}"),
            ("Precision", f"{self.proof['bits']:,} bits"),
        ]


class FieldZerosReport(ProofReport):
    @override
    def describe_method(self) -> Rows:
        rows = [
            ("Method", "The Krawczyk test for each zero of the field, with no integration"),
            ("Zeros listed", f"{len(self.proof['zeros']):,}"),
            ("Precision", f"{self.proof['bits']:,} bits"),
        ]
        if "tree" in self.proof:
            rows.append(("Entries of the exclusion tree", f"{len(self.proof['tree']):,}"))
        return rows


class OrbitEnumerationReport(ProofReport):
    @override
    def describe_method(self) -> Rows:
        return [
            ("Method", "The Krawczyk test for each orbit, and a tree that excludes all others"),
            ("Period", f"{self.proof['period']:,}, and its divisors"),
            ("Orbits listed", f"{len(self.proof['orbits']):,}"),
            ("Entries of the tree", f"{len(self.proof['tree']):,}"),
        ]
