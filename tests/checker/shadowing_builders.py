"""Certificates with the proof `shadowing`, from closed forms and one floating-point root search."""

import math
from fractions import Fraction

import numpy as np
from scipy.optimize import fsolve

from tests.checker import build
from tests.checker.integrator_builders import (
    create_model,
    create_section,
    create_system,
    integrate_box,
)
from tests.checker.orbit_builders import format_numbers, make_boxes, make_system

BITS = 60
SINE_RADIUS = 1e-4


def create_node(center, frame):
    return {
        "center": [round(Fraction(x) * 2**BITS) for x in center],
        "frame": [[round(Fraction(x) * 2**BITS) for x in row] for row in frame],
    }


def read_center(node):
    return [Fraction(x, 2**BITS) for x in node["center"]]


def create_claim_box(node, radius):
    return make_boxes([[round(x, 6) for x in read_center(node)]], radius)[0]


def create_certificate(system, cycle, loops, lower_bound, unstable_dimension=1, radius="1/50"):
    """Return the claims `homoclinic-orbit` and `entropy`. Each loop is its nodes and its marker."""
    proof = {
        "kind": "shadowing",
        "parameters": {k: v for k, v in system["parameters"].items() if isinstance(v, list)},
        "bits": BITS,
        "unstable_dimension": unstable_dimension,
        "cycle": cycle,
        "loops": [{"nodes": nodes, "marker": marker} for nodes, marker in loops],
    }
    homoclinic = {
        "kind": "homoclinic-orbit",
        "period": len(cycle),
        "boxes": [create_claim_box(node, radius) for node in cycle],
        "unstable_dimension": unstable_dimension,
        "loops": [
            {"length": len(nodes) + 1, "box": create_claim_box(nodes[marker], radius)}
            for nodes, marker in loops
        ],
        "region": format_numbers([[-2, 2]] * len(cycle[0]["center"])),
    }
    distances = [0]
    for nodes in cycle[1:], *(nodes for nodes, _ in loops):
        distances += range(len(nodes), 0, -1)
    # A slightly higher rate leaves a margin for the rounding of the weights.
    rate = float(lower_bound) + 1e-9
    weights = [round(2**BITS * math.exp(-rate * distance)) for distance in distances]
    entropy = {"kind": "entropy", "lower_bound": lower_bound}
    return build.make_certificate(
        system, [proof], (homoclinic, {}), (entropy, {"weights": weights})
    )


def create_interval_nodes(centers, radius="1/100"):
    return [create_node([center], [[radius]]) for center in centers]


def create_circle_certificate(formula="10*x", lower_bound="0.38", **parameters):
    """The fixed point 0 of 10x mod 1, and a loop through 0.05 and 0.5.

    The loop has length 3, so the graph has the entropy log r with r³ = r² + 1, about 0.38224.
    """
    system = make_system([formula], [[0, 1]], "x", **parameters)
    loop = create_interval_nodes(["0.05", "0.5"])
    return create_certificate(system, create_interval_nodes([0]), [(loop, 1)], lower_bound)


def create_two_loop_certificate():
    """The orbit 1/11, 10/11 of 10x mod 1, with loops through the digits 0958 and 093726."""

    def create_orbit_nodes(digits):
        expansions = [f"0.{digits[t:]}090909" for t in range(1, len(digits))]
        return create_interval_nodes(expansions)

    system = make_system(["10*x"], [[0, 1]], "x")
    cycle = create_interval_nodes(["1/11", "10/11"])
    loops = [(create_orbit_nodes("0958"), 1), (create_orbit_nodes("093726"), 1)]
    return create_certificate(system, cycle, loops, "0.3")


def create_baker_certificate(expanding_count=1, contracting_count=1):
    """A piecewise linear horseshoe in x0 and x1, times linear maps of the other variables.

    It shifts the decimal digits 0 and 5. The frame is a shear, so it is not orthogonal.
    """
    n = expanding_count + contracting_count
    names = [f"x{axis}" for axis in range(n)]
    formulas = [f"{name}*10" for name in names[:expanding_count]]
    formulas += [f"{name}/10" for name in names[expanding_count:]]
    formulas[0] += " - where(x0 < 1/4, 0, 5)"
    formulas[-1] += " + where(x0 < 1/4, 0, 1/2)"
    system = make_system(formulas, [[-1, 1]] * n) | {"variables": names}
    frame = (np.eye(n) + np.eye(n, k=1) / 50) / 100
    points = [(0, 0), ("0.05", 0), ("0.5", 0), (0, "0.5"), (0, "0.05"), (0, "0.005")]
    saddle, *loop = (create_node([x, *[0] * (n - 2), y], frame) for x, y in points)
    return create_certificate(system, [saddle], [(loop, 1)], "0.25", expanding_count)


def apply_sine_map(point):
    """Return the image of `point` under the two shears, and the Jacobian."""
    x = point[0] + math.sin(math.tau * point[1])
    y = point[1] + math.sin(math.tau * x)
    first, second = (math.tau * math.cos(math.tau * angle) for angle in (point[1], x))
    return np.array([x, y]), np.array([[1, first], [second, 1 + first * second]])


def create_sine_nodes():
    """Return the nodes of a cycle of 13 points that passes very near the saddle at the origin."""

    def compute_defects(flat):
        points = flat.reshape(-1, 2)
        images = [apply_sine_map(point)[0] for point in points]
        return np.ravel(images - np.roll(points, -1, axis=0))

    guess = np.zeros((13, 2))
    guess[6, 0] = 0.5
    points = fsolve(compute_defects, guess.ravel(), xtol=1e-12).reshape(-1, 2)
    points[0] = 0
    jacobians = [apply_sine_map(point)[1] for point in points]
    nodes = []
    for t, point in enumerate(points):
        unstable = stable = np.array([1.0, 0.3])
        for offset in range(len(points)):
            unstable = jacobians[(t + offset) % len(points)] @ unstable
            stable = np.linalg.solve(jacobians[t - 1 - offset], stable)
        columns = [vector / np.linalg.norm(vector) for vector in (unstable, stable)]
        nodes.append(create_node(point, SINE_RADIUS * np.column_stack(columns)))
    return nodes


def create_sine_certificate(system=None):
    formulas = ["x + sin(2*pi*y)", "y + sin(2*pi*(x + sin(2*pi*y)))"]
    system = system or make_system(formulas, [["-1/4", "3/4"]] * 2, "xy")
    saddle, *loop = create_sine_nodes()
    return create_certificate(system, [saddle], [(loop, 5)], "0.15", radius="1/1000")


def create_sine_flow_certificate():
    """A flow whose return map is the sine map: each shear acts for a third of the unit time."""
    system = create_system(
        "where(sin(2*pi*z) > 1/2, 3*sin(2*pi*y), 0)",
        "where(sin(2*pi*z) < -1/2, 3*sin(2*pi*x), 0)",
        "1",
        periodic="xyz",
        domain=[["-1/4", "3/4"]] * 2,
        section=create_section(0, 0, 1, period="1"),
    )
    certificate = create_sine_certificate(system)
    [proof] = certificate["proofs"]
    model = create_model(system)
    boxes = []
    for node in *proof["cycle"], *proof["loops"][0]["nodes"]:
        node["frame"] = [[entry >> 14 for entry in row] for row in node["frame"]]
        box, steps = integrate_box(model, read_center(node), SINE_RADIUS / 2**13, 0.03)
        boxes.append({"center": box.center, "radii": box.radii, "steps": steps})
    integration = {"kind": "integration", "parameters": {}, "settings": model.settings._asdict()}
    certificate["proofs"] = [integration | {"boxes": boxes, "proof": proof}]
    for [support] in certificate["support"]:
        support["support"] = {key: support.pop(key) for key in support.keys() - {"proof"}}
    homoclinic, entropy = certificate["claims"]
    homoclinic["time"] = ["0.999", "1.001"]
    entropy["per_time"] = {"longest_return": "1.001", "lower_bound": "0.149"}
    return certificate
