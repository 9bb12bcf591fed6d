"""Section 11: any claim about the map of a flow, with its bounds on continuous **time**."""

from fractions import Fraction
from functools import partial
from typing import Any

from ..evidence.flow_atlas import AtlasProof
from ..flows.atlas import AtlasMap
from ..kernel.kinds import BITS, Box, Span, SupportResult
from ..kernel.limits import charge_steps
from .flow_claims import ORBIT_KINDS, check_entropy_per_time, check_inner_support

FLOW_CLAIMS = (
    *ORBIT_KINDS,
    "orbit-count",
    "conley-index",
    "connecting-orbit",
    "entropy",
    "morse-graph",
)
ATLAS_SUPPORTS = [f"{claim_kind} by atlas" for claim_kind in FLOW_CLAIMS]


def check_by_atlas(claim: Any, support: Any, proof: AtlasProof) -> SupportResult:
    """Check `claim` without its time fields against the nested proof, and then check **time**."""
    finding = check_inner_support(claim, support, proof, partial(_enclose_time, proof))
    if "per_time" in claim:
        finding.margins |= check_entropy_per_time(claim, _bound_return_time(proof))
    return finding


def _enclose_time(proof: AtlasProof, box: Box) -> Span:
    f = AtlasMap(
        proof.atlas,
        proof.system.domain,
        proof.system.periods,
        proof.parameters,
        max(BITS, proof.atlas.unit + 64),
    )
    return f.enclose_return_time([f.iv.require_bounded(f.iv.enclose_range(*side)) for side in box])


def _bound_return_time(proof: AtlasProof) -> Fraction:
    """Bound the return time on every model from above. On a model no |s| exceeds 1."""
    bounds: list[int] = []
    for model in proof.atlas.models:
        center, *rest = model["terms"][-1]
        charge_steps(10 + len(rest))
        bounds.append(center + sum(map(abs, rest)) + model["errors"][-1])
    return Fraction(max(bounds, default=0), 2**proof.atlas.unit)


REGISTRY_ENTRIES = {
    "support": dict.fromkeys(ATLAS_SUPPORTS, check_by_atlas),
    "shape": dict.fromkeys(ATLAS_SUPPORTS, "proof:index support:object"),
}
