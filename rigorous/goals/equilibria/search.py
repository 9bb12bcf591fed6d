"""From a differential equation to the proof of its equilibria in the domain."""

import math
from fractions import Fraction

from rigorous.certificate import encoding
from rigorous.certificate.claims import Claim
from rigorous.certificate.encoding import Json
from rigorous.certificate.parts import ProofFamily, ProofPart, encode_proof_header
from rigorous.certificate.systems import convert_to_radians, encode_ode
from rigorous.checker.equilibria.vector_field import VectorField
from rigorous.checker.kernel.limits import Rejected, Undefined
from rigorous.checker.systems.flow_map import FlowSystem
from rigorous.core.boxes import format_point
from rigorous.core.errors import NotProved
from rigorous.core.exact import Box
from rigorous.goals.equilibria.branch_and_prune import BranchAndPrune, Obstacle, ObstacleKind
from rigorous.goals.equilibria.claims import EquilibriumCountClaim
from rigorous.goals.equilibria.statements import state_equilibrium
from rigorous.goals.equilibria.zeros import ProvedZero, ZeroFinder
from rigorous.numerics.systems.ode import OdeSystem
from rigorous.runtime.budget import Budget
from rigorous.search.partial_results import PartlyUndecided, publish_partial_result

_BASE_BITS = 192
_MAX_WIDTH_EXPONENT = 128
_PERIOD_OFFSET = Fraction(137, 10_000)
"""A periodic side is searched from this fraction of its period below its lower end."""
_OBSTACLE_TEXTS = {
    ObstacleKind.UNDEFINED: (
        "the field may be undefined or overflow near {point}, as at a pole",
        "choose a domain on which it is defined",
    ),
    ObstacleKind.NOT_LIPSCHITZ: (
        "the field may vanish near {point}, where it jumps or has an unbounded derivative",
        "choose a domain without that point",
    ),
    ObstacleKind.NOT_ISOLATED: (
        "the field nearly vanishes at {point}, but no equilibrium can be isolated there. It may be "
        "degenerate, as at a bifurcation, or lie on a curve of equilibria",
        "if a quantity is conserved, use it to eliminate a variable",
    ),
    ObstacleKind.ON_BOUNDARY: (
        "the equilibrium near {point} may lie on either side of the domain's boundary",
        "enlarge the domain",
    ),
}
_RANGE_ADVICE = "each equilibrium must persist throughout the parameter range, so narrow the range"


def prove_equilibria(system: OdeSystem, domain: Box, budget: Budget) -> ProofFamily:
    """Prove each equilibrium of the autonomous `system` in its `domain`, and their number.

    Raises:
        PartlyUndecided: The number is undecided. The equilibria that were proved have been posted.
    """
    finder = _create_finder(system, _choose_region(system, domain))
    header = encode_proof_header("field-zeros", system.ranges)
    header |= {"bits": finder.field.iv.bits, "region": encoding.encode_box(tuple(finder.region))}
    claims: list[tuple[Claim, Json]] = []

    def post_result(part: ProofPart, adds: bool) -> None:
        found = f"{len(claims):,} {'equilibrium' if len(claims) == 1 else 'equilibria'}"
        publish_partial_result([[part]], found, "the equilibria were not counted", append=adds)

    def record_zero(zero: ProvedZero) -> None:
        claim, support = state_equilibrium(finder.field, zero.isolated)
        claims.append((claim, {"zero": len(claims)} | support))
        proof = header | {"zeros": [zero.encoded]}
        post_result(ProofPart(proof, [(claim, {"zero": 0} | support)]), adds=True)

    search = BranchAndPrune(finder, budget, record_zero)
    if system.start is not None:
        search.search_from(
            [round(Fraction(x) * finder.field.iv.one) for x in system.start.estimate]
        )
    tree = search.build_tree()
    claims.sort(key=lambda pair: finder.zeros[pair[1]["zero"]].isolated.enclosure)
    proof = header | {"zeros": [zero.encoded for zero in finder.zeros]}
    if isinstance(tree, Obstacle):
        if claims:
            post_result(ProofPart(proof, claims), adds=False)
        raise _describe_obstacle(tree, system)
    return [ProofPart(proof | {"tree": tree}, [(EquilibriumCountClaim(len(claims)), {}), *claims])]


def _choose_region(system: OdeSystem, domain: Box) -> Box:
    """Return `domain` in radians. A periodic side is shifted, since its ends are often zeros."""
    offsets = [_PERIOD_OFFSET * (period or 0) for period in system.periods]
    shifted = tuple(
        (a - offset, b - offset) for (a, b), offset in zip(domain, offsets, strict=True)
    )
    return convert_to_radians(shifted, system.angles)


def _create_finder(system: OdeSystem, region: Box) -> ZeroFinder:
    widths = [high - low for low, high in region]
    exponents = [math.log2(width.numerator) - math.log2(width.denominator) for width in widths]
    if max(map(abs, exponents)) > _MAX_WIDTH_EXPONENT:
        raise NotProved(
            "each side of the domain must have a length between 2^-128 and 2^128",
            "rescale the variables",
        )
    # Products of small variables need more fractional bits.
    bits = _BASE_BITS + 3 * math.ceil(max(0, -min(exponents)))
    ranges = list(system.ranges.values())
    midpoints = [((low + high) / 2,) * 2 for low, high in ranges]
    try:
        parsed = FlowSystem(encode_ode(system))
        field = VectorField(parsed, ranges, bits)
        central_field = VectorField(parsed, midpoints, bits) if ranges else field
    except (Rejected, Undefined) as error:
        raise NotProved(f"the checker cannot evaluate the field: {error}") from None
    return ZeroFinder(field, central_field, region)


def _describe_obstacle(obstacle: Obstacle, system: OdeSystem) -> NotProved:
    reason, advice = _OBSTACLE_TEXTS[obstacle.kind]
    if system.ranges and obstacle.kind is ObstacleKind.NOT_ISOLATED:
        advice = _RANGE_ADVICE
    point = f"({', '.join(system.variables)}) = {format_point(obstacle.point)}"
    return PartlyUndecided(
        f"the equilibria cannot be counted: {reason.format(point=point)}", advice
    )
