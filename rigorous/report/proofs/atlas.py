"""A proof about a flow: polynomial models of its map, with a nested proof of another kind."""

from dataclasses import replace
from typing import override

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.report.arrays import to_floats
from rigorous.report.base import Illustration
from rigorous.report.plotting.layout import add_legend_handle
from rigorous.report.plotting.marks import create_backdrop_handle
from rigorous.report.plotting.view import Coordinates
from rigorous.report.proofs.nested import NestedProofReport

_VALID_RADIUS_FRACTION = 7 / 8
"""The fraction of its radii within which a model is valid."""
_NOTE = " The faint boxes beneath are those on which the flow's map has a model."


class AtlasReport(NestedProofReport):
    @override
    def create_illustrations(self, coordinates: Coordinates, claim: int) -> list[Illustration]:
        """Return the figures of the nested proof, drawn over the domains of the models."""

        backdrop_coordinates = replace(coordinates, backdrop=self.get_model_boxes(coordinates.n))
        illustrations = self.inner.create_illustrations(backdrop_coordinates, claim)
        if not illustrations:
            return []
        first, *others = illustrations
        panels = [
            add_legend_handle(first.panels[0], create_backdrop_handle("boxes of the models")),
            *first.panels[1:],
        ]
        return [replace(first, caption=first.caption + _NOTE, panels=panels), *others]

    def get_model_boxes(self, n: int) -> Floats:
        """Return the boxes on which the models are valid, in the map's `n` coordinates."""

        models, unit = self.proof["models"], 1 << self.proof["unit"]
        centres = to_floats([model["centre"][:n] for model in models], unit)
        radii = _VALID_RADIUS_FRACTION * to_floats([model["radii"][:n] for model in models], unit)
        return np.unique(np.stack([centres - radii, centres + radii], axis=-1), axis=0)
