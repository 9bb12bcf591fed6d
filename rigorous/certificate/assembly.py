"""Assemble proofs and their claims into one certificate."""

from rigorous.certificate.encoding import Json
from rigorous.certificate.flows import wrap_in_atlases
from rigorous.certificate.parts import ProofFamily, collect_samples, merge_claims
from rigorous.certificate.systems import encode_formula, encode_ode, encode_samples
from rigorous.numerics.systems import System
from rigorous.numerics.systems.encoding import encode_flow
from rigorous.numerics.systems.flow import FlowSystem
from rigorous.numerics.systems.formula import MapSystem
from rigorous.numerics.systems.ode import OdeSystem
from rigorous.numerics.systems.samples import DataSystem


def assemble_certificate(system: System, families: list[ProofFamily], title: str | None) -> Json:
    """Return the certificate in which each of `families` proves its claims about `system`."""
    notes = {"title": title} if title else {}
    claimed = [(family, merge_claims(family, system.periods)) for family in families]
    match system:
        case MapSystem():
            encoded_system = encode_formula(system)
        case FlowSystem():
            encoded_system = encode_flow(system)
            claimed = [wrap_in_atlases(system, family, merged) for family, merged in claimed]
        case OdeSystem():
            encoded_system = encode_ode(system)
        case DataSystem():
            encoded_system = encode_samples(system, collect_samples(families))
            notes["source"] = system.source
    claims: list[Json] = []
    support: list[list[Json]] = []
    proofs: list[Json] = []
    for family, merged in claimed:
        for index, claim in enumerate(merged):
            claims.append(claim.encode(system.angles))
            numbered = enumerate(family, len(proofs))
            support.append([{"proof": number} | part.claims[index][1] for number, part in numbered])
        proofs += [part.proof for part in family]
    header = {"format": "rigorous-certificate", "version": 1} | ({"notes": notes} if notes else {})
    body = {"system": encoded_system, "claims": claims, "support": support, "proofs": proofs}
    return header | body
