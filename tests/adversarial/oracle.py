"""An independent floating-point oracle for the claims of a certificate.

It shares no code with the prover or the checker, and reads a proof only where the theorem refers to
it. It assumes the simple dynamics of the sample certificates: a claim that short hyperbolic orbits,
simulation and kneading theory do not confirm counts as false.
"""

import re
from copy import copy
from fractions import Fraction
from functools import reduce
from itertools import accumulate, combinations, product

import numpy as np

FUNCTIONS = {name: getattr(np, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan")} | {
    "atan": np.arctan,
    "tanh": np.tanh,
    "abs": np.abs,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "pi": np.pi,
    "_literal": np.float64,
    "__builtins__": {},
}
LITERAL = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
POINT_TOLERANCE = 1e-8
"""Points closer than this are taken to be one."""
MAX_PERIOD = 2


def parse_floats(value):
    """A number of the format, or nested lists of them, as floats."""
    return (
        np.array([*map(parse_floats, value)]) if isinstance(value, list) else float(Fraction(value))
    )


class FloatMap:
    """A formula at one value of its parameters, acting on points in rows."""

    def __init__(self, system, parameters):
        texts = (" ".join(text.replace("^", "**").split()) for text in system["map"])
        self.code = [compile(LITERAL.sub(r"_literal('\g<0>')", t), "", "eval") for t in texts]
        self.variables, self.names = system["variables"], FUNCTIONS | parameters
        self.domain = parse_floats(system["domain"])
        self.wraps = np.array([name in system["periodic"] for name in self.variables])
        self.sides = self.domain[:, 1] - self.domain[:, 0]

    def __call__(self, points, times=1):
        for _ in range(times):
            names = dict(zip(self.variables, points.T, strict=True))
            points = np.empty_like(points)
            for m, code in enumerate(self.code):
                points[:, m] = eval(code, self.names, names)
        return points

    def wrap_displacements(self, gaps):
        return np.where(self.wraps, gaps - self.sides * np.round(gaps / self.sides), gaps)

    def compute_distance(self, a, b):
        return np.linalg.norm(self.wrap_displacements(a - b), axis=-1)

    def is_in_box(self, points, box):
        distances = np.abs(self.wrap_displacements(points - box.mean(axis=1)))
        return (distances <= (box[:, 1] - box[:, 0]) / 2 + 1e-14).all(axis=-1)

    def estimate_jacobians(self, points, times):
        steps = 1e-7 * np.eye(points.shape[1])
        columns = [self(points + h, times) - self(points - h, times) for h in steps]
        return np.stack(columns, axis=-1) / 2e-7

    def find_orbits(self, period, *boxes):
        """Orbits of a least period, by Newton's method from grids on the domain and some boxes."""
        n = len(self.domain)
        shares = np.array([*product(np.linspace(0.003, 0.996, (201, 13, 5)[n - 1]), repeat=n)])
        points = np.concatenate([b[:, 0] + shares * np.ptp(b, 1) for b in (self.domain, *boxes)])
        for _ in range(25):
            slopes = self.estimate_jacobians(points, period) - np.eye(n)
            usable = np.abs(np.linalg.det(slopes)) > 1e-12
            points, slopes = points[usable], slopes[usable]
            gaps = self.wrap_displacements(self(points, period) - points)
            points = self.wrap_displacements(
                points - np.linalg.solve(slopes, gaps[..., None])[..., 0]
            )
        points = points[self.compute_distance(self(points, period), points) < 1e-13]
        for shorter in range(1, period):
            points = points[self.compute_distance(self(points, shorter), points) > POINT_TOLERANCE]
        result = []
        while len(points):
            result.append(np.concatenate([self(points[:1], t) for t in range(period)]))
            points = points[
                self.compute_distance(points[:, None], result[-1]).min(axis=1) > POINT_TOLERANCE
            ]
        return result

    def find_short_orbits(self, box):
        result = (o for k in range(1, MAX_PERIOD + 1) for o in self.find_orbits(k, box))
        return [orbit for orbit in result if self.is_in_box(orbit, box).all()]

    def compute_unstable_eigenvectors(self, orbit):
        """The right and the left eigenvectors of the multipliers outside the unit circle."""
        values, vectors = np.linalg.eig(self.estimate_jacobians(orbit[:1], len(orbit))[0])
        growing = np.abs(values) > 1
        return vectors.T[growing].real, np.linalg.pinv(vectors)[growing].real

    def is_same_orbit(self, a, b):
        return self.compute_distance(a, b[0]).min() < POINT_TOLERANCE


def find_orbits_in_boxes(f, claim):
    """Return the orbits of the claimed least period that visit the boxes in order."""
    boxes = parse_floats(claim["boxes"])
    return [
        orbit
        for orbit in f.find_orbits(claim["period"], boxes[0])
        if any(all(map(f.is_in_box, np.roll(orbit, t, 0), boxes)) for t in range(len(orbit)))
    ]


def orbits_exist(f, claims):
    return any(
        not any(f.is_same_orbit(a, b) for a, b in combinations(choice, 2))
        for choice in product(*(find_orbits_in_boxes(f, claim) for claim in claims))
    )


def matches_index(f, orbits, claim):
    """A hyperbolic k-cycle with u unstable directions adds x^k + 1 in degree u.

    With k at most 2 those polynomials divide one another, so they are the invariant factors.
    """
    periods = [[] for _ in range(len(f.domain) + 1)]
    for orbit in sorted(orbits, key=len):
        periods[len(f.compute_unstable_eigenvectors(orbit)[0])].append(len(orbit))
    factors = [["x+1" if k == 1 else f"x^{k}+1" for k in degree] for degree in periods]
    return (claim["betti"], claim["invariant_factors"]) == ([*map(sum, periods)], factors)


def index_holds(f, claim):
    orbits = f.find_short_orbits(parse_floats(claim["box"]))
    subsets = (subset for size in range(3) for subset in combinations(orbits, size))
    agrees = claim["nontrivial"] == any(claim["betti"])
    return agrees and any(matches_index(f, subset, claim) for subset in subsets)


def manifolds_cross(f, source, target):
    """Return whether the unstable curve of `source` crosses the stable set of `target`."""
    outgoing, incoming = (
        f.compute_unstable_eigenvectors(source)[0],
        f.compute_unstable_eigenvectors(target)[1],
    )
    if len(outgoing) != 1 or len(incoming) != 1 or f.is_same_orbit(source, target):
        return False
    points = source[0] + np.linspace(-1e-4, 1e-4, 2001)[:, None] * outgoing
    for _ in range(60):
        points = f(points)
        near = f.compute_distance(points, target[0]) < 0.02
        side = f.wrap_displacements(points - target[0]) @ incoming[0]
        if (near[1:] & near[:-1] & (side[1:] * side[:-1] < 0)).any():
            return True
    return False


def connection_holds(f, claim):
    ends = product(find_orbits_in_boxes(f, claim["from"]), find_orbits_in_boxes(f, claim["to"]))
    return any(manifolds_cross(f, source, target) for source, target in ends)


def compute_kneading_entropy(f):
    """Return the entropy of a unimodal map from its kneading series; None for other maps."""
    if len(f.domain) > 1 or f.wraps.any():
        return None
    grid = np.linspace(*f.domain[0], 1001)[:, None]
    rises = np.diff(f(grid)[:, 0]) > 0
    if not rises[0] or np.count_nonzero(np.diff(rises)) != 1:
        return None
    for _ in range(4):
        top = grid[f(grid).argmax()]
        grid = top + np.linspace(-1, 1, 1001)[:, None] * (grid[1] - grid[0])
    orbit = [*accumulate(range(300), lambda point, _: f(point), initial=top[None])]
    signs = np.cumprod([-1 if point[0, 0] > top[0] else 1 for point in orbit])
    zeros = np.linspace(0.4, 0.95, 1001)
    for _ in range(4):
        negative = np.flatnonzero(np.polyval(signs[::-1], zeros) < 0)
        if len(negative) == 0:
            return 0.0
        zeros = np.linspace(zeros[negative[0] - 1], zeros[negative[0]], 1001)
    return -np.log(zeros[0])


def entropy_holds(f, claim):
    entropy = compute_kneading_entropy(f)
    return None if entropy is None else parse_floats(claim["lower_bound"]) <= entropy


def simulate_connections(f, orbits):
    """Return the pairs (s, t) for which a perturbation of orbit s converges to orbit t."""
    for s, orbit in enumerate(orbits):
        directions = f.compute_unstable_eigenvectors(orbit)[0]
        points = orbit[0] + 1e-6 * np.concatenate([directions, -directions])
        for _ in range(150):
            points = f(points[f.is_in_box(points, f.domain)])
        for t, other in enumerate(orbits):
            if (f.compute_distance(points[:, None], other) < POINT_TOLERANCE).any():
                yield s, t


def morse_graph_holds(f, claim):
    """Return whether some assignment of short orbits to sets matches indices and order."""
    if "box" in claim:
        f = copy(f)
        f.domain = np.where(f.wraps[:, None], f.domain, parse_floats(claim["box"]))
    sets, orbits = claim["sets"], f.find_short_orbits(f.domain)
    below = {tuple(edge) for edge in claim["edges"]}
    for _ in sets:
        below |= {(a, d) for a, b in below for c, d in below if b == c}
    connections = [*simulate_connections(f, orbits)]

    def is_order_consistent(assignment):
        for a, claimed in enumerate(sets):
            own = [
                orbit for orbit, set_index in zip(orbits, assignment, strict=True) if set_index == a
            ]
            if claimed["betti"] is not None and len(own) < 2 and not matches_index(f, own, claimed):
                return False
        return all(
            assignment[s] == assignment[t] or (assignment[s], assignment[t]) in below
            for s, t in connections
        )

    boxes = [parse_floats(claimed["box"]) for claimed in sets]
    choices = ([a for a, box in enumerate(boxes) if f.is_in_box(o, box).all()] for o in orbits)
    return all(a != b for a, b in below) and any(map(is_order_consistent, product(*choices)))


CLAIM_ORACLES = {
    "conley-index": index_holds,
    "connecting-orbit": connection_holds,
    "entropy": entropy_holds,
    "morse-graph": morse_graph_holds,
}


def encloses_map(f, proof):
    """Whether a witness map on a lattice of the line encloses f."""
    origin, step = (
        parse_floats(proof["geometry"]["origin"][0]),
        parse_floats(proof["geometry"]["basis"][0][0]),
    )
    table = proof["enclosure"]["map"]
    images = np.split(np.cumsum(table["values"]), np.cumsum(table["sizes"])[:-1])
    for cell, image in zip(np.cumsum(table["keys"]), images, strict=True):
        points = origin + step * (cell + np.linspace(-0.5, 0.5, 101)[:, None])
        if not np.isin(np.round((f(points) - origin) / step), image).all():
            return False
    return True


def meets_assumptions(f, certificate):
    """Return whether the 1D map `f` satisfies the assumptions of a theorem from samples."""
    system = certificate["system"]
    if [period and parse_floats(period) for period in system["periods"]] != [
        f.sides[0] * f.wraps[0] or None
    ]:
        return False
    if system["lipschitz"] is None:
        return all(encloses_map(f, proof) for proof in certificate["proofs"])
    pairs = np.array(system["samples"]["pairs"], float) / system["samples"]["denominator"]
    errors = f.compute_distance(f(pairs[:, :1]), pairs[:, 1:])
    span = np.linspace(pairs[:, 0].min() - 0.01, pairs[:, 0].max() + 0.01, 1001)[:, None]
    slope = np.abs(f.estimate_jacobians(span, 1)).max()
    return errors.max() <= parse_floats(system["noise"]) and slope <= parse_floats(
        system["lipschitz"]
    )


def build_float_maps(system):
    """The formula at the ends and the middle of each parameter interval."""
    values = [
        np.linspace(*parse_floats(value), 3) if isinstance(value, list) else [parse_floats(value)]
        for value in system["parameters"].values()
    ]
    return [
        FloatMap(system, dict(zip(system["parameters"], v, strict=True))) for v in product(*values)
    ]


def evaluate_claims(certificate, source=None):
    """Return True if every claim is confirmed, False if one is refuted, and None if undecided.

    `source` is the formula that generated a system of samples.
    """
    system, claims = certificate["system"], certificate["claims"]
    with np.errstate(all="ignore"):
        maps = build_float_maps(source or system)
        if source and not meets_assumptions(maps[0], certificate):
            return None
        orbits = [claim for claim in claims if claim["kind"] == "periodic-orbit"]
        verdicts = [orbits_exist(f, orbits) for f in maps]
        verdicts += [
            CLAIM_ORACLES[c["kind"]](f, c) for c in claims if c not in orbits for f in maps
        ]
    if not all(verdict for verdict in verdicts if verdict is not None):
        return False
    return None if None in verdicts else True
