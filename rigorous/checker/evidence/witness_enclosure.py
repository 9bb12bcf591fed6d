"""Section 4: the enclosure by samples, which witness the cells near them."""

from typing import Any

from ..cells.landmarks import Landmarks
from ..cells.pairs import IndexPair
from ..cells.voronoi import VoronoiLattice
from ..cells.witness import WitnessEnclosure
from ..cells.witness_formula import FormulaWitnessEnclosure
from ..kernel.kinds import Box, Margins, System
from ..kernel.limits import Rejected

WITNESS_CONDITIONS = {
    "witness-map": "Each image holds every cell that the samples of its source lead to.",
    "tolerance": "epsilon is at least 2 delta and 2(c delta + eta).",
    "density": "Every point of every cell of N is within delta of a sample.",
    "interior": "Images stay less than alpha from the landmarks.",
    "noise": "Each sample is within eta of the map.",
    "lipschitz": "The map is c-Lipschitz within delta of each cell of N.",
    "alpha-bound": "M + epsilon <= alpha <= beta/sqrt(2); the margin is that of the first.",
    "clique": "Cells of N that touch pairwise have a common point.",
}


def enclose_by_witnesses(
    value: Any, system: System, parameters: Box, pair: IndexPair
) -> tuple[Any, Margins]:
    """Check the enclosure `value`. Return F as a function on the cells of N, and the margins."""
    if not isinstance(pair.geometry, VoronoiLattice | Landmarks):
        raise Rejected("syntax", "witnesses need Voronoi cells, not an affine lattice")
    cells = pair.piece_by_cell.keys()
    enclosure: WitnessEnclosure
    if system.assurance == "proved":
        enclosure = FormulaWitnessEnclosure(
            value, pair.geometry, system.build_map(parameters), cells
        )
    else:
        samples: Any = system  # Only a system of samples has another assurance.
        enclosure = WitnessEnclosure(value, pair.geometry, samples, cells)
    return enclosure.map.__getitem__, enclosure.margins


REGISTRY_ENTRIES = {
    "enclosure": {"witness": enclose_by_witnesses},
    "shape": {
        "own-samples": "denominator:count pairs:integer*2n*",
        "witness": (
            "kind:string epsilon:bound|null delta:positive|positive*|null map:table "
            "alpha_bound:true|false lipschitz?:bound noise?:bound samples?:own-samples"
        ),
    },
    "meaning": WITNESS_CONDITIONS,
}
