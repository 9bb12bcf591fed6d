"""A shadowing graph in integers, as a proof with its claims."""

import math
from fractions import Fraction

import numpy as np
import scipy

from rigorous.certificate.encoding import Json
from rigorous.certificate.parts import ProofPart, encode_proof_header
from rigorous.core.boxes import compute_hull, round_outward
from rigorous.core.exact import Box, round_down
from rigorous.goals.chaos.claims import HomoclinicLoop, HomoclinicOrbitClaim
from rigorous.goals.chaos.dynamics import ScaledDynamics
from rigorous.goals.chaos.graph import ShadowingGraph
from rigorous.goals.entropy.claims import EntropyClaim

_FRAME_BITS = 24
"""The least significant bits of the shortest column of a frame, in the shortest coordinate."""
_WEIGHT_BITS = 40
_ENTROPY_DIGITS = 4


class EncodedGraph:
    """`graph` of `dynamics` as the JSON `proof`. `hulls` has the exact hull of each node."""

    def __init__(self, dynamics: ScaledDynamics, graph: ShadowingGraph) -> None:
        self.graph = graph
        shortest = np.linalg.norm(graph.frames, axis=1).min() * dynamics.scales.min()
        bits = max(1, _FRAME_BITS - math.floor(math.log2(shortest)))
        factors = [Fraction(scale) * 2**bits for scale in dynamics.scales.tolist()]
        frames = np.ldexp(graph.frames * dynamics.scales[:, None], bits)
        nodes: list[Json] = []
        self.hulls: list[Box] = []
        for point, matrix in zip(graph.centers.tolist(), frames.tolist(), strict=True):
            center = [round(Fraction(x) * factor) for x, factor in zip(point, factors, strict=True)]
            frame = [list(map(round, row)) for row in matrix]
            nodes.append({"center": center, "frame": frame})
            sides = zip(center, (sum(map(abs, row)) for row in frame), strict=True)
            self.hulls.append(
                tuple((Fraction(x - r, 2**bits), Fraction(x + r, 2**bits)) for x, r in sides)
            )
        self.proof = encode_proof_header("shadowing", dynamics.system.ranges) | {
            "bits": bits,
            "unstable_dimension": graph.unstable_count,
            "cycle": nodes[: graph.period],
            "loops": [{"nodes": nodes[graph.period :], "marker": graph.marker - graph.period}],
        }

    def build_part(self) -> ProofPart:
        """Return the proof with the claims `entropy` and `homoclinic-orbit`."""
        graph, hulls = self.graph, self.hulls
        loop_length = len(hulls) - graph.period + 1
        # The region holds the nodes as they are, not their translates by periods.
        region = compute_hull(hulls, (None,) * len(hulls[0]))
        homoclinic_claim = HomoclinicOrbitClaim(
            period=graph.period,
            boxes=list(map(round_outward, hulls[: graph.period])),
            unstable_dimension=graph.unstable_count,
            loops=[HomoclinicLoop(length=loop_length, box=round_outward(hulls[graph.marker]))],
            region=round_outward(region),
        )
        entropy = compute_graph_entropy(graph.period, loop_length)
        distances = [0, *range(graph.period - 1, 0, -1), *range(loop_length - 1, 0, -1)]
        weights = [round(math.ldexp(math.exp(-entropy * d), _WEIGHT_BITS)) for d in distances]
        # The factor leaves room for the rounding of the weights.
        entropy_claim = EntropyClaim(round_down(entropy * (1 - 1e-5), _ENTROPY_DIGITS))
        return ProofPart(
            self.proof, [(entropy_claim, {"weights": weights}), (homoclinic_claim, {})]
        )


def compute_graph_entropy(period: int, loop_length: int) -> float:
    """Return the entropy of cycles of lengths `period` and `loop_length` that share one node."""

    def compute_excess(entropy: float) -> float:
        return math.exp(-entropy * period) + math.exp(-entropy * loop_length) - 1

    return float(scipy.optimize.brentq(compute_excess, 0, 1, xtol=1e-15))
