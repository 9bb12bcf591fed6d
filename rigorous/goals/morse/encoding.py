"""The encoding of a `morse-grid` proof and its claim."""

from collections.abc import Mapping
from dataclasses import dataclass

from rigorous.certificate.cells import encode_enclosure, encode_integers, encode_pair
from rigorous.certificate.claims import Claim
from rigorous.certificate.encoding import Json, encode_box
from rigorous.certificate.parts import ProofPart, encode_proof_header
from rigorous.conley.geometry.grid import Grid
from rigorous.conley.index.morse_decomposition import Region, Stage
from rigorous.conley.index.morse_order import compute_transitive_reduction
from rigorous.core.boxes import round_outward
from rigorous.core.exact import Box, Interval, format_number


@dataclass(frozen=True)
class MorseGraphClaim(Claim):
    """The `sets`, ordered by the `edges`, are a Morse decomposition of `box` or of the domain."""

    kind = "morse-graph"
    sets: list[Json]
    edges: list[list[int]]
    box: Box | None = None


def build_morse_proof(
    coarsest: Grid, root: Region, domain: Box, box: Box, ranges: Mapping[str, Interval]
) -> ProofPart:
    """Return the proof of a Morse decomposition.

    Args:
        coarsest: The grid of level 0.
        root: The root of the refinement tree.
        domain: The domain of the problem.
        box: The box that is decomposed. It contains `domain` and lies in the grid's frame.
        ranges: The parameter ranges.
    """
    tree = _StageTree()
    if root.stage:
        tree.add_stage(root.stage, None)
    sets = [
        region
        for region in root.list_morse_sets()
        if region.grid.intersects_box(region.cells, box).any()
    ]
    set_indices = {region: a for a, region in enumerate(sets)}
    successors: list[set[int]] = [set() for _ in sets]
    for upper, lower in tree.paths:
        targets = {
            set_indices[region] for region in lower.list_morse_sets() if region in set_indices
        }
        for region in upper.list_morse_sets():
            if region in set_indices:
                successors[set_indices[region]] |= targets

    claim_entries, proof_entries = [], []
    for region in sets:
        extent = round_outward(region.grid.get_bounding_box(region.keys))
        fields: Json = {"box": extent, "betti": None, "invariant_factors": None}
        evidence: Json = {"group": tree.locations[region]}
        set_index = region.isolation
        if set_index and set_index.grid.is_inside_box(set_index.index.pair.interior, box):
            fields |= set_index.index.compute_summary()
            enclosure = encode_enclosure(set_index.grid, set_index.evidence)
            pair = encode_pair(set_index.index)
            evidence["index"] = {"level": set_index.grid.level, **enclosure, "pair": pair}
        claim_entries.append(fields)
        proof_entries.append(evidence)

    proof = encode_proof_header("morse-grid", ranges) | {
        "corner": [format_number(entry) for entry in coarsest.corner],
        "sides": [format_number(entry) for entry in coarsest.sides],
        "frame": encode_box(coarsest.frame),
        "stages": tree.stages,
        "sets": proof_entries,
    }
    claim = MorseGraphClaim(
        claim_entries, compute_transitive_reduction(successors), None if box == domain else box
    )
    return ProofPart(proof, [(claim, {})])


class _StageTree:
    """The stages in preorder. `locations` maps each region to its stage index and group."""

    def __init__(self) -> None:
        self.stages: list[Json] = []
        self.locations: dict[Region, list[int]] = {}
        self.paths: list[tuple[Region, Region]] = []

    def add_stage(self, stage: Stage, parent: list[int] | None) -> None:
        """Append `stage` and its descendants. `parent` is the location of its region, if any."""
        stage_index, grouping = len(self.stages), stage.compute_grouping()
        self.stages.append(
            {
                "parent": parent,
                "level": stage.grid.level,
                "blocks": encode_integers(stage.blocks),
                "groups": grouping.cell_groups.tolist(),
            }
        )
        self.paths += grouping.paths
        for region, group in zip(stage.regions, grouping.region_groups, strict=True):
            self.locations[region] = [stage_index, group]
            if region.stage:
                self.add_stage(region.stage, [stage_index, group])
