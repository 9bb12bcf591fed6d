"""A proof that integrates one initial value problem."""

from functools import partial
from typing import override

import numpy as np

from rigorous.report.aliases import Rows
from rigorous.report.arrays import to_floats
from rigorous.report.base import Illustration, ProofReport
from rigorous.report.flows.trajectory_samples import count_steps, sample_trajectory
from rigorous.report.plotting.layout import Panel
from rigorous.report.plotting.trajectory import draw_components
from rigorous.report.plotting.view import Coordinates

_MAX_STRIPS = 6


class InitialValueReport(ProofReport):
    @override
    def describe_method(self) -> Rows:
        settings = self.proof["settings"]
        return [
            ("Method", "Validated Taylor steps, with the variational equation"),
            ("Steps", f"{count_steps(self.proof):,}, of order {settings['order']}"),
            ("Precision", f"{settings['bits']:,} bits"),
        ]

    @override
    def create_illustrations(self, coordinates: Coordinates, claim: int) -> list[Illustration]:
        times, values = sample_trajectory(self.result.certificate["system"], self.proof)
        final_values = to_floats(self.result.verdict.claims[claim]["box"]).mean(axis=1)
        group_count = coordinates.n if coordinates.n <= _MAX_STRIPS else 1
        strips: list[Panel] = [
            partial(
                draw_components,
                times=times,
                values=values[:, axes],
                final_values=final_values[axes],
                names=[coordinates.names[axis] for axis in axes],
            )
            for axes in np.array_split(np.arange(coordinates.n), group_count)
        ]
        caption = "The curves are the proof's Taylor polynomials. Only the final state is claimed."
        return [Illustration("The solution against time", caption, [], strips=strips)]
