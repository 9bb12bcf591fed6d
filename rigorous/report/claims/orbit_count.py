"""The exact number of orbits of each least period in a box. The box is never rounded."""

from functools import partial
from typing import override

from rigorous.report import typeset
from rigorous.report.base import ClaimReport, Illustration
from rigorous.report.plotting.orbits import draw_orbit_counts
from rigorous.report.plotting.view import Coordinates
from rigorous.report.wording import format_count


class OrbitCountReport(ClaimReport):
    """The checker requires the box to equal the domain, so all claims share one box."""

    priority = 24
    template = "claims/orbit_count.html"

    def count_by_period(self) -> dict[int, int]:
        """Return the exact orbit count of each least period, in ascending order of period."""
        return dict(sorted((claim["period"], claim["count"]) for claim in self.claims))

    @override
    def format_headline(self) -> str:
        counts = self.count_by_period()
        if len(counts) == 1:
            periods = f"least period {max(counts)}"
        elif len(counts) == max(counts):
            periods = f"period up to {max(counts)}"
        else:
            periods = f"{len(counts)} chosen periods"
        return f"Exactly {format_count(sum(counts.values()), 'orbit')} of {periods} in the domain"

    @override
    def format_latex(self) -> list[str]:
        f = self.result.system.symbol
        count_list = ", ".join(
            f"{n:,} of period~{period}" for period, n in self.count_by_period().items()
        )
        return [
            f"the periodic orbits of ${f}$ that lie wholly in"
            f"{typeset.format_boxes([self.claims[0]['box']])}\n"
            f"number exactly {count_list}. These are least periods."
        ]

    @override
    def create_illustrations(self, coordinates: Coordinates) -> list[Illustration]:

        panel = partial(
            draw_orbit_counts, counts=self.count_by_period(), label="orbits in the domain, exactly"
        )
        caption = (
            "Each bar counts all the orbits of that least period that lie wholly in the domain."
        )
        return [Illustration("The number of orbits", caption, [panel], 1)]
