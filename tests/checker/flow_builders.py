"""Certificates about flows whose maps are known in closed form, built without the prover.

A model's polynomials are Taylor polynomials of the closed form, computed by mpmath. Each call of a
named certificate returns a new copy.
"""

import json
from fractions import Fraction
from functools import cache, wraps
from itertools import product
from math import factorial, prod

import mpmath as mp

from rigorous.checker.evidence.flow_atlas import AtlasProof
from rigorous.checker.flows.atlas import Atlas
from rigorous.checker.notation.angles import RATIONAL_PI
from rigorous.checker.systems.flow_map import FlowSystem
from tests.checker import build as b

UNIT = 40
GRAIN = 16
ORDER = 11
WEIGHT = 4  # So the polynomials are quadratic.
FLOWS = {}


def convert_to_units(x, bits=UNIT):
    return round(Fraction(str(x)) * 2**bits)


def cache_as_json(function):
    text = cache(lambda *arguments: json.dumps(function(*arguments)))
    return wraps(function)(lambda *arguments: json.loads(text(*arguments)))


def register_example(function):
    FLOWS[function.__name__] = cache_as_json(function)
    return FLOWS[function.__name__]


def make_flow(*field, domain=None, periodic=(), parameters=None, **map_keys):
    """The variables are x, y, z, u and v. `map_keys` is a section, or a step and its time."""
    n = len(field) - ("section" in map_keys)
    return {
        "kind": "flow",
        "variables": list("xyzuv"[: len(field)]),
        "flow": list(field),
        "parameters": parameters or {},
        "domain": domain or [["-30", "30"] for _ in range(n)],
        "periodic": list(periodic),
        **map_keys,
    }


def make_section(*normal, offset="0", direction=1, **period):
    return {"normal": list(map(str, normal)), "offset": offset, "direction": direction, **period}


def make_cylinder_flow(formula, speed="1", **options):
    """x' = formula, while y traverses a circle of length 1 and returns to 0."""
    return make_flow(
        formula, speed, periodic="y", section=make_section(0, 1, period="1"), **options
    )


def make_steps(time, number, substeps=1):
    return [[substeps, convert_to_units(time / number, GRAIN)] for _ in range(number)]


def list_monomials(axes):
    exponents = product(range(ORDER // WEIGHT + 1), repeat=axes)
    retained = [alpha for alpha in exponents if sum(alpha) * WEIGHT <= ORDER]
    return sorted(retained, key=lambda alpha: (sum(alpha), alpha))


def make_model(exact, center, radius, model_steps, error=1e-6, enclosure_radius=1e-3, variables=2):
    """`exact` takes a number for each axis, and gives the map's coordinates and then the time."""
    with mp.workdps(20):
        terms = [[] for _ in exact(*map(mp.mpf, center))]
        for (i, coefficients), alpha in product(enumerate(terms), list_monomials(len(center))):
            derivative = mp.diff(lambda *x, i=i: exact(*x)[i], center, alpha)
            coefficients.append(
                convert_to_units(derivative * radius ** sum(alpha) / prod(map(factorial, alpha)))
            )
    return {
        "centre": [convert_to_units(x) for x in center],
        "radii": [convert_to_units(radius)] * len(center),
        "terms": terms,
        "errors": [convert_to_units(error)] * len(terms),
        "slack": [convert_to_units(enclosure_radius)] * (variables + 1),
        "grain": GRAIN,
        "steps": model_steps,
        "landing": 1,
    }


def make_atlas(models, proof=None, tree=(), parameters=None):
    return {
        "kind": "atlas",
        "parameters": parameters or {},
        "unit": UNIT,
        "bits": 48,
        "room": 16,
        "order": ORDER,
        "weights": [WEIGHT] * len(models[0]["centre"]),
        "models": models,
        "tree": list(tree),
        "proof": proof,
    }


def verify_atlas(system, *models, **changes) -> FlowSystem:
    """Return the system with a verified atlas of `models` and no proof, or raise Rejected."""
    result = FlowSystem(system)
    result.atlas = Atlas(make_atlas(list(models)) | changes, result.field)
    return result


def verify_first_proof(certificate) -> AtlasProof:
    """Return the verified first proof of a `certificate` that has no parameter ranges."""
    return AtlasProof(certificate["proofs"][0], FlowSystem(certificate["system"]), [])


def make_orbit_certificate(system, models, points, radius, time=None, tree=()):
    """The claim of a periodic orbit within `radius` of the points, by the Krawczyk test."""
    ranges = {name: r for name, r in system["parameters"].items() if isinstance(r, list)}
    proof = {
        "kind": "krawczyk",
        "parameters": ranges,
        "bits": UNIT,
        "matrix_bits": 20,
        "orbit": {
            "points": [[convert_to_units(x) for x in point] for point in points],
            "radii": [[convert_to_units(radius / 2)] * len(point) for point in points],
        },
    }
    boxes = [[[f"{x - radius:.12f}", f"{x + radius:.12f}"] for x in point] for point in points]
    claim = {"kind": "periodic-orbit", "period": len(points), "boxes": boxes}
    if time is not None:
        claim["time"] = [f"{time - 0.001:.3f}", f"{time + 0.001:.3f}"]
    return b.make_certificate(
        system, [make_atlas(models, proof, tree, ranges)], (claim, {"support": {}})
    )


def make_decay_map(revolutions=1, rate=1):
    return lambda x: [x * mp.exp(-rate * revolutions), revolutions]


@register_example
def cylinder_orbit():
    """x decays to 0 while y traverses its circle."""
    return make_orbit_certificate(
        make_cylinder_flow("-x"),
        [make_model(make_decay_map(), [0], 0.1, make_steps(1, 4))],
        [[0]],
        0.01,
        time=1,
    )


SINK_SUPPORT = {
    "tree": [2, 0, 0],
    "discs": [{"real": "0.368", "imaginary": "0", "radius": "0.001", "count": 1}],
}


@register_example
def sink():
    """The fixed point of `cylinder_orbit` is unique in its box, and has the multiplier 1/e."""
    certificate = cylinder_orbit()
    multipliers = [{"real": ["0.367", "0.369"], "imaginary": ["0", "0"]}]
    certificate["claims"][0].update(kind="unique-orbit", stability="sink", multipliers=multipliers)
    certificate["support"][0][0]["support"] = SINK_SUPPORT
    return certificate


HOPF = "x*(1 - x^2 - y^2)/8 - y", "y*(1 - x^2 - y^2)/8 + x"


def make_hopf_model(turns, center=1):
    """In polar coordinates r' = r(1 - r²)/8, and the angle has the speed 1."""

    def exact(x):
        time = 2 * mp.pi * turns
        radius = 1 / mp.sqrt(1 + (1 / x**2 - 1) * mp.exp(-time / 4))
        return [center * mp.cos(time) * radius, time]

    return make_model(
        exact, [center], 0.001, make_steps(6.2832 * turns, round(16 * turns)), error=1e-5
    )


@register_example
def limit_cycle():
    return make_orbit_certificate(
        make_flow(*HOPF, section=make_section(0, 1)), [make_hopf_model(1)], [[1]], 2e-4, time=6.2832
    )


@cache_as_json
def make_wave_certificate(c):
    """x is an angle, and y converges to sin x·(c + sin x), which is tangent to 0 if c is 1."""
    curve = f"sin(x)*({c} + sin(x))"
    field = "1", f"cos(x)*({c} + 2*sin(x)) + {curve} - y"
    system = make_flow(*field, domain=[["-pi", "pi"]], periodic="x", section=make_section(0, 1))

    def compute_height(x):
        return mp.sin(x) * (c + mp.sin(x))

    def exact(coordinate):
        angle = mp.pi * RATIONAL_PI.denominator / RATIONAL_PI.numerator
        x = coordinate * angle
        end = mp.findroot(
            lambda t: compute_height(t) - compute_height(x) * mp.exp(x - t), 2 * mp.pi
        )
        return [end / angle, end - x]

    taylor_model = make_model(exact, [0], 0.002, make_steps(6.2832, 24), error=2e-5)
    return make_orbit_certificate(system, [taylor_model], [[0]], 2e-4, time=6.2832)


@register_example
def angle_orbit():
    return make_wave_certificate(3)


@register_example
def equilibrium():
    """The origin is a fixed point of the map over the time 1/2."""
    taylor_model = make_model(
        lambda x, y: [x * mp.exp(-0.5), y * mp.exp(0.5), 0.5], [0, 0], 0.1, make_steps(0.5, 2)
    )
    return make_orbit_certificate(make_flow("-x", "y", step="1/2"), [taylor_model], [[0, 0]], 0.01)


@register_example
def forced():
    """x = sin(2πt)/8 and y = 0 is an attracting solution."""
    field = "sin(2*pi*t)/8 + pi*cos(2*pi*t)/4 - x", "-y"
    taylor_model = make_model(
        lambda x, y: [x / mp.e, y / mp.e, 1], [0, 0], 0.1, make_steps(1, 10), error=1e-5
    )
    return make_orbit_certificate(
        make_flow(*field, step="1", time="t"), [taylor_model], [[0, 0]], 0.01
    )


@register_example
def parameter_family():
    """x converges to the parameter k."""
    taylor_model = make_model(lambda x, k: [k + (x - k) / mp.e, 1], [1, 1], 0.5, make_steps(1, 4))
    system = make_cylinder_flow("k - x", parameters={"k": ["0.9", "1.1"]})
    return make_orbit_certificate(system, [taylor_model], [[1]], 0.4, time=1)


@register_example
def two_models():
    """The fixed point 0 is on the boundary between two models."""
    models = [
        make_model(make_decay_map(), [center], 0.1, make_steps(1, 4))
        for center in (-0.0625, 0.0625)
    ]
    return make_orbit_certificate(
        make_cylinder_flow("-x"), models, [[0]], 0.01, time=1, tree=[[0, 0, -2, -3]]
    )
