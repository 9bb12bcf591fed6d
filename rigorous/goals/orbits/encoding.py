"""The encoding of the proofs `krawczyk` and `census`."""

from collections.abc import Mapping, Sequence

from rigorous.certificate.encoding import Json, encode_value
from rigorous.certificate.parts import ProofPart, encode_proof_header
from rigorous.core.exact import Interval
from rigorous.goals.orbits.claims import OrbitCountClaim, PeriodicOrbitClaim

Cycle = tuple[list[list[int]], list[list[int]]]
"""The points of an orbit and the radii of their boxes, in units of 2^-bits."""


def _build_header(kind: str, ranges: Mapping[str, Interval], bits: tuple[int, int]) -> Json:
    return encode_proof_header(kind, ranges) | {"bits": bits[0], "matrix_bits": bits[1]}


def _encode_cycle(orbit: Cycle) -> Json:
    return {"points": orbit[0], "radii": orbit[1]}


def encode_krawczyk_proof(
    ranges: Mapping[str, Interval],
    bits: tuple[int, int],
    orbit: Cycle,
    claim: PeriodicOrbitClaim,
    support: Json,
) -> ProofPart:
    """Encode the proof `krawczyk` of `orbit` on the parameter `ranges`, with its `claim`.

    `bits` holds the fixed-point precisions of the points and of the matrices.
    """
    proof = _build_header("krawczyk", ranges, bits) | {"orbit": _encode_cycle(orbit)}
    return ProofPart(proof, [(claim, encode_value(support))])


def encode_census_proof(
    ranges: Mapping[str, Interval],
    bits: tuple[int, int],
    orbits: Sequence[Cycle],
    tree: list[int],
    claim: OrbitCountClaim,
) -> ProofPart:
    """Encode the proof `census` of `claim`: the known `orbits` and the exclusion `tree`.

    `ranges` and `bits` are as in `encode_krawczyk_proof`.
    """
    proof = _build_header("census", ranges, bits) | {"period": claim.period}
    proof |= {"orbits": list(map(_encode_cycle, orbits)), "tree": tree}
    return ProofPart(proof, [(claim, {})])
