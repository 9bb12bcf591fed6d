"""Section 7, **morse-box**: a Morse graph from a `morse-grid` proof."""

from typing import Any

from ..evidence.morse_grid import MorseGridProof
from ..kernel.kinds import Box, SupportResult, System
from ..kernel.limits import charge_steps, locate_errors, require
from ..kernel.syntax import read_box
from .morse_sets import check_indices_and_order, check_set_count


def check_morse_graph_by_grids(claim: Any, support: Any, proof: MorseGridProof) -> SupportResult:
    """Check the Morse graph of `claim` against the stages of `proof`."""
    box = _read_decomposed_box(claim, proof.system)
    require(
        _contains_nonperiodic_sides(proof.frame, box, proof.system),
        "morse-box",
        "box is not within the frame",
    )
    for (stage, group), unclaimed in proof.unclaimed.items():
        # The ranges take some arithmetic on fractions, and then each cell takes a step.
        charge_steps(50 * unclaimed.grid.n * unclaimed.grid.cost_factor + len(unclaimed.cells[0]))
        ranges = unclaimed.grid.find_intersecting_ranges(box)
        detail = f"group {group} of stage {stage} is recurrent, but is not a Morse set"
        for cell in zip(*unclaimed.cells, strict=True):
            meets = all(u in entries for u, entries in zip(cell, ranges, strict=True))
            require(not meets, "morse-stages", detail)

    check_set_count(claim, len(proof.sets))
    for a, (node, morse_set) in enumerate(zip(claim["sets"], proof.sets, strict=True)):
        with locate_errors(f"set {a}"):
            stated = proof.system.to_inner_box(read_box(node["box"]))
            morse_set.grid.check_columns_within(morse_set.cells, stated, "box")
            if a in proof.interiors:
                # Otherwise the index could be that of orbits which leave the box.
                interior = proof.interiors[a]
                interior.grid.check_columns_within(interior.cells, box, "morse-pair")
    finding = check_indices_and_order(claim, proof.pairs, proof.ancestors)
    finding.margins["morse-box"] = None
    return finding


def _read_decomposed_box(claim: Any, system: System) -> Box:
    if "box" not in claim:
        return system.domain
    # `to_inner_box` changes only periodic sides, each of which must cover a full period.
    box = system.to_inner_box(read_box(claim["box"]))
    for (low, high), period in zip(box, system.periods, strict=True):
        require(not period or high - low >= period, "morse-box", "box must span each period")
    larger = _contains_nonperiodic_sides(
        box, system.domain, system
    ) and not _contains_nonperiodic_sides(system.domain, box, system)
    require(larger, "morse-box", "the box must strictly contain the domain")
    return box


def _contains_nonperiodic_sides(outer: Box, inner: Box, system: System) -> bool:
    """Return whether `outer` contains `inner` in the non-periodic coordinates."""
    sides = zip(outer, inner, system.periods, strict=True)
    return all(period or (a <= low and high <= b) for (a, b), (low, high), period in sides)


REGISTRY_ENTRIES = {
    "support": {"morse-graph by morse-grid": check_morse_graph_by_grids},
    "shape": {"morse-graph by morse-grid": "proof:index"},
    "meaning": {"morse-box": "The box that is decomposed holds the domain, and lies in the frame."},
}
