"""Section 6: the proof that is one index pair, in any geometry and with any enclosure."""

from collections.abc import Collection
from fractions import Fraction
from typing import Any

from ..cells.geometry import Geometry
from ..cells.pairs import IndexPair
from ..kernel.kinds import Box, Proof, System, look_up_kind
from ..kernel.limits import charge_steps
from .pair_syntax import PAIR_CONDITIONS


class IndexPairProof(Proof):
    """`pair` has the pieces and the index map."""

    def __init__(self, value: Any, system: System, parameters: Box) -> None:
        self.system = system
        make_geometry = look_up_kind("geometry", value["geometry"]["kind"])
        enclose = look_up_kind("enclosure", value["enclosure"]["kind"])
        geometry = make_geometry(value["geometry"], system.periods)
        self.pair = IndexPair(value["pair"], geometry)
        image, margins = enclose(value["enclosure"], system, parameters, self.pair)
        self.pair.check_conditions(image, system.assurance == "combinatorial")
        self.margins = margins | dict.fromkeys(PAIR_CONDITIONS)
        if system.assurance != "proved":
            self.region = _compute_bounding_box(geometry, self.pair.piece_by_cell)


def _compute_bounding_box(geometry: Geometry, cells: Collection[int]) -> Box:
    """Return a box that contains `cells`, each of which is within `extent` of its landmark."""
    charge_steps(2 * geometry.n * geometry.cost_factor * len(cells))
    coordinates = zip(*map(geometry.get_position, cells), strict=True)
    box = []
    for entries, extent in zip(coordinates, geometry.extent, strict=True):
        low = Fraction(min(entries), geometry.denominator) - extent
        high = Fraction(max(entries), geometry.denominator) + extent
        box.append((low, high))
    return box


REGISTRY_ENTRIES = {
    "proof": {"index-pair": IndexPairProof},
    "shape": {
        "index-pair": (
            "kind:string parameters:ranges geometry:@geometry enclosure:@enclosure pair:pair"
        )
    },
}
