"""A proof of any kind, with the claims that it supports on its part of the parameter box."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rigorous.certificate.claims import Claim
from rigorous.certificate.encoding import Json, encode_box
from rigorous.core.exact import Interval, Periods
from rigorous.core.ragged import Ints, merge_unique, to_int_array
from rigorous.numerics.integration.taylor_model import HasModels


@dataclass(eq=False)
class ProofPart:
    """One proof, and claims (still with exact boxes and numbers) each paired with its support."""

    proof: Json
    claims: list[tuple[Claim, Json]]
    samples: Ints = field(default_factory=lambda: to_int_array(()))
    """The indices of the user's samples that the proof needs."""
    held_out: tuple[int, int] = (0, 0)
    """The number of held-out samples inside their enclosures, and the number tested."""
    atlas: HasModels | None = None
    """For a flow, the models of its map that the proof uses."""

    def get_claim[Kind: Claim](self, claim_class: type[Kind]) -> Kind:
        """Return the first of the claims that is an instance of `claim_class`."""
        return next(claim for claim, _ in self.claims if isinstance(claim, claim_class))


ProofFamily = list[ProofPart]
"""Parts with matching claims whose parameter boxes tile the system's."""


def merge_claims(family: ProofFamily, periods: Periods) -> list[Claim]:
    """Return the strongest claims that hold on every part of the parameter box of `family`."""
    columns = zip(*([claim for claim, _ in part.claims] for part in family), strict=True)
    return [claims[0].merge(claims, periods) for claims in columns]


def collect_samples(families: list[ProofFamily]) -> Ints:
    """Return the sorted indices of the user's samples that any proof in `families` needs."""
    return merge_unique(*(part.samples for family in families for part in family))


def encode_proof_header(kind: str, ranges: Mapping[str, Interval]) -> Json:
    """Return the entries that all proofs share: `kind`, and the parameter box `ranges`."""
    sides = encode_box(tuple(ranges.values()))
    return {"kind": kind, "parameters": dict(zip(ranges, sides, strict=True))}
