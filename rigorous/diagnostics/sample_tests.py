"""Global statistics that classify the samples as a map, noise, or a linear process."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rigorous.core.boxes import format_point
from rigorous.diagnostics.text import format_table, wrap_paragraph
from rigorous.search.screening.advice import is_sampled_flow
from rigorous.search.screening.remarks import describe_source
from rigorous.search.screening.rule import MIN_SAMPLES, Screen
from rigorous.search.screening.scatter import (
    MAX_SCATTER,
    compute_relative_linear_error,
    subsample_indices,
)

Appearance = Literal["too-few", "not-a-map", "linear", "map"]
_HEADLINES: dict[Appearance, str] = {
    "too-few": "The samples are TOO FEW to tell a map from noise.",
    "not-a-map": (
        "The samples are NOT A MAP. Neighbouring points have images far apart, as in noise, or "
        "when the state has too few coordinates."
    ),
    "linear": (
        "The samples show NO MORE THAN A LINEAR RULE. One linear formula predicts the images as "
        "well as the nearest neighbour does, as in noise with memory, a trend or a plain "
        "oscillation."
    ),
    "map": "The samples look like a map: neighbouring points have neighbouring images.",
}
_SAMPLED_FLOW_HINT = "The series moves in short steps. If it is a sampled flow, it needs a section."


@dataclass(frozen=True)
class SampleTests:
    """Non-rigorous statistics. Distances are relative to the spread of the data.

    Attributes:
        read: A description of the data source.
        appearance: The classification of the samples.
        scatter: The mean distance between the images of nearest neighbors.
        linear_error: The mean residual of a global linear fit; None if a coordinate is periodic.
        at_jumps: The fraction of the samples that have a discontinuity among their neighbors.
        jump: A point at a discontinuity, if there is one.
        short_steps: Whether the increments are as small as those of a sampled flow.
    """

    read: str
    appearance: Appearance
    scatter: float
    linear_error: float | None
    at_jumps: float
    jump: list[float] | None
    short_steps: bool

    def format_lines(self) -> list[str]:
        """Return the statistics as lines of text."""
        rows = [
            [
                "scatter",
                f"{self.scatter:.2g}",
                f"of neighbours' images: near 1 for noise, at most {MAX_SCATTER} for a map",
            ]
        ]
        if self.linear_error is not None:
            rows.append(["linear error", f"{self.linear_error:.2g}", "of one fit to all samples"])
        if self.jump is None:
            rows.append(["jumps", "none", ""])
        else:
            description = f"of the samples are beside one, as at {format_point(self.jump)}"
            rows.append(["jumps", f"{self.at_jumps:.1%}", description])
        sentences = [_HEADLINES[self.appearance]]
        if self.short_steps:
            sentences.append(_SAMPLED_FLOW_HINT)
        if self.appearance != "map":
            sentences.append("`rigorous suggest` looks for a way to read a map from the series.")
        opening = [*wrap_paragraph(f"Read {self.read}."), "", *wrap_paragraph(" ".join(sentences))]
        return [*opening, "", *format_table(rows)]


def compute_sample_statistics(screen: Screen) -> SampleTests:
    """Return the statistics of the data of `screen`."""
    data = screen.data
    indices = np.sort(subsample_indices(np.arange(len(data.x))))
    linear_error = compute_relative_linear_error(data)
    jump_pairs = screen.jumps.find_jumps(indices)
    return SampleTests(
        read=describe_source(data.system),
        appearance=_classify_samples(len(data.x), screen.relative_scatter, linear_error),
        scatter=screen.relative_scatter,
        linear_error=linear_error,
        at_jumps=len(jump_pairs) / len(indices),
        jump=data.x[jump_pairs[0, 0]].tolist() if len(jump_pairs) else None,
        short_steps=is_sampled_flow(data),
    )


def _classify_samples(count: int, scatter: float, linear_error: float | None) -> Appearance:
    if count < MIN_SAMPLES:
        return "too-few"
    if scatter > MAX_SCATTER:
        return "not-a-map"
    if linear_error is not None and linear_error <= scatter:
        return "linear"
    return "map"
