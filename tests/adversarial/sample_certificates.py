"""Small valid certificates of every kind, and the maps that generated the sampled ones."""

import json
import os
from functools import cache
from pathlib import Path

import numpy as np

import rigorous
from rigorous.checker import verify_bytes
from tests.adversarial.oracle import FloatMap

LONG = os.environ.get("RIGOROUS_PROFILE") == "long"
ROOT = Path(__file__).parents[2]

FIXED = {"kind": "periodic-orbit", "period": 1}
TWO_CYCLE = {"kind": "periodic-orbit", "period": 2}
SADDLE = FIXED | {"near": [0.63, 0.19]}
MORSE = {"kind": "morse-graph"}
ENTROPY = {"kind": "entropy"}


def make_system(*formulas, domain, periodic=(), **parameters):
    return {
        "variables": list("xyz"[: len(formulas)]),
        "map": list(formulas),
        "parameters": parameters,
        "domain": domain,
        "periodic": list(periodic),
    }


def make_logistic(r):
    return make_system("r*x*(1 - x)", domain=[[0, 1]], r=r)


def make_henon(a=1.4):
    return make_system("1 + y - a*x^2", "b*x", domain=[[-1.5, 1.5], [-0.4, 0.4]], a=a, b=0.3)


def make_samples(source, count, **keys):
    """Rounded pairs on an even grid over the domain of a map of one variable."""
    points = np.round(np.linspace(*source["domain"][0], count), 6)
    images = FloatMap(source, source["parameters"])(points[:, None])[:, 0]
    if source["periodic"]:
        points, images, keys = points[:-1], images[:-1] % 1, keys | {"periods": [1]}
    return {"series": points, "images": np.round(images, 6)} | keys


def make_problem(source, goal, **method):
    return {"data" if "series" in source else "system": source, "goal": goal, "method": method}


def make_connection_goal(source, target):
    ends = ({"period": period, "near": [near]} for period, near in (source, target))
    return dict(zip(("from", "to"), ends, strict=True), kind="connecting-orbit")


CUBIC = make_system("x + 0.4*x*(1 - x^2)", domain=[[-1.4, 1.4]])
CIRCLE = make_system("x + k*sin(2*pi*x)", domain=[[0, 1]], periodic="x", k=0.1)
DOUBLING = make_system("2*x + 0.05*sin(2*pi*x)", domain=[[0, 1]], periodic="x")
CAT = make_system("2*x + y", "x + y", domain=[[0, 1], [0, 1]], periodic="xy")
TENT = make_system("r*min(x, 1 - x)", domain=[[-0.1, 1.1]], r=3)
PLANE = make_system("x + 0.5*x*(1 - x^2)", "0.3*y", domain=[[-1.4, 1.4], [-0.5, 0.5]])
SPACE = make_system("0.4*x + 0.1*y^2", "-2.5*y + z^2", "0.3*z + 0.1*x", domain=[[-1, 1]] * 3)
MIXED = make_system("exp(-x) + atan(x)/4 - sqrt(abs(x) + 1)/(5 + tanh(x))", domain=[[0, 1]])
CONTRACTION = make_system("0.3*y", "-0.2*x", domain=[[-1, 1]] * 2)
SQUARES = [[i / 10, j / 10] for i in range(-2, 3) for j in range(-2, 3)]
ASSUMED = {"lipschitz": 4, "noise": 1e-6}
WITNESS = {"enclosure": "witness"}

PROBLEMS = {
    "fixed-point": make_problem(make_logistic(3.9), FIXED | {"near": [0.74]}, spacing=0.01),
    "functions": make_problem(MIXED, FIXED, spacing=0.01),
    "two-cycle": make_problem(make_logistic(3.2), TWO_CYCLE, spacing=0.005),
    "orbits": make_problem(
        make_logistic(3.9), {"kind": "periodic-orbits", "max_period": 3}, max_cells=10**6
    ),
    "range": make_problem(make_logistic([3.4, 3.9]), FIXED | {"near": [0.72]}, spacing=0.003),
    "entropy": make_problem(TENT, ENTROPY, spacing=0.02),
    "golden-entropy": make_problem(make_logistic(3.83), ENTROPY, spacing=0.002),
    "connection": make_problem(
        make_logistic(3.55), make_connection_goal((1, 0.72), (2, 0.42)), spacing=0.002
    ),
    "grid": make_problem(CUBIC, MORSE, spacing=0.04),
    "edge-grid": make_problem(make_logistic(2.5), MORSE, spacing=0.02),
    "circle-grid": make_problem(CIRCLE, MORSE, spacing=0.02),
    "circle-cycle": make_problem(DOUBLING, TWO_CYCLE, spacing=0.01),
    "saddle": make_problem(make_henon(), SADDLE, spacing=0.01),
    "plane-cycle": make_problem(make_henon(), TWO_CYCLE),
    "plane-grid": make_problem(PLANE, MORSE, spacing=0.2),
    "torus": make_problem(CAT, FIXED, spacing=0.05),
    "space": make_problem(SPACE, FIXED | {"near": [0, 0, 0]}),
    "witness": make_problem(make_logistic(3.9), FIXED | {"near": [0.74]}, **WITNESS),
    "witness-circle": make_problem(DOUBLING, FIXED, **WITNESS),
    "witness-landmarks": make_problem(
        make_logistic(3.9), FIXED | {"near": [0.74]}, landmarks="maxmin"
    ),
    "witness-plane": make_problem(CONTRACTION, FIXED, **WITNESS),
    "plane-landmarks": make_problem(CONTRACTION, FIXED, landmarks=SQUARES, alpha=0.08),
    "conditional": make_problem(
        make_samples(make_logistic(3.9), 401, **ASSUMED), FIXED | {"near": [0.74]}
    ),
    "conditional-landmarks": make_problem(
        make_samples(make_logistic(3.9), 401, **ASSUMED),
        FIXED | {"near": [0.74]},
        landmarks=[[k / 100] for k in range(50, 99, 2)],
        alpha=0.03,
    ),
    "conditional-circle": make_problem(
        make_samples(DOUBLING, 201, lipschitz=2.4, noise=1e-6), FIXED
    ),
    "combinatorial": make_problem(
        make_samples(make_logistic(3.9), 401), FIXED | {"near": [0.74]}, spacing=0.02, epsilon=0.006
    ),
}
SHIPPED = {"plane-connection": "henon-fixed-point-to-2-cycle.json"}
STORED = ["morse"]
"""In kept/: a `morse` proof for CUBIC. The prover does not write that kind."""
NAMES = [*PROBLEMS, *SHIPPED, *STORED]
SOURCES = {
    "conditional": make_logistic(3.9),
    "conditional-landmarks": make_logistic(3.9),
    "conditional-circle": DOUBLING,
    "combinatorial": make_logistic(3.9),
}


def encode_certificate(certificate):
    return json.dumps(certificate, separators=(",", ":")).encode()


def check_certificate(certificate):
    return verify_bytes(encode_certificate(certificate), 1)


@cache
def get_certificate_bytes(name):
    if name in SHIPPED:
        return (ROOT / "certificates" / SHIPPED[name]).read_bytes()
    if name in STORED:
        return (Path(__file__).with_name("kept") / f"{name}.json").read_bytes()
    return bytes(rigorous.prove(PROBLEMS[name], workers=1))


def load_certificate(name):
    """Return a new copy of the certificate `name`, which the caller may mutate."""
    return json.loads(get_certificate_bytes(name))
