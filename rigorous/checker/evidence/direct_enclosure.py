"""Section 4: the enclosure by affine models of a map that can be evaluated."""

from typing import Any

from ..cells.direct import DirectEnclosure
from ..cells.pairs import IndexPair
from ..kernel.kinds import Box, Margins, System
from ..kernel.limits import require
from .affine_lattice import AffineLatticeGeometry


def enclose_directly(
    value: Any, system: System, parameters: Box, pair: IndexPair
) -> tuple[Any, Margins]:
    """Check the enclosure `value`. Return F as a function on the cells of N, and the margins."""
    lattice: Any = pair.geometry
    fitting = isinstance(lattice, AffineLatticeGeometry)
    require(fitting, "syntax", "a direct enclosure needs an affine lattice")
    enclosure = DirectEnclosure(value, lattice, system.build_map(parameters))
    enclosure.check_extra(pair.piece_by_cell)
    return enclosure.compute_image, {"block": None}


REGISTRY_ENTRIES = {
    "enclosure": {"direct": enclose_directly},
    "shape": {"direct": 'kind:"direct" scale:count blocks:integer** extra:table'},
    "meaning": {
        "block": "On each block of cells the map is continuous and within r of its affine model."
    },
}
