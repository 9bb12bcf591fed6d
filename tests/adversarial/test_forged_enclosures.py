"""Evidence that is internally consistent, but does not enclose the map of the theorem."""

from collections import Counter
from fractions import Fraction
from functools import cache
from random import Random

import numpy as np
import pytest

from rigorous import NotProved
from rigorous.core.ragged import RaggedArray
from tests.adversarial.forge import (
    build_valid_certificate,
    filter_claims,
    find_failure_with_loose_bounds,
    forge_with_images,
    get_failed_condition,
    loosen_bounds,
    refute_false_theorem,
    replace_system,
    search_unchecked,
)
from tests.adversarial.oracle import evaluate_claims
from tests.adversarial.sample_certificates import (
    ASSUMED,
    FIXED,
    LONG,
    MORSE,
    SADDLE,
    check_certificate,
    load_certificate,
    make_henon,
    make_logistic,
    make_problem,
    make_samples,
    make_system,
)
from tests.adversarial.terms import scale_number

METHODS = {
    "direct": {"spacing": 0.01},
    "lattice": {"enclosure": "witness", "spacing": 0.01, "offset": [0.0013]},
    "landmarks": {"landmarks": [[k / 1000] for k in range(-203, 203, 10)], "alpha": 0.012},
}
REPELLER = [29 / 39]


def make_interval_map(formula):
    return make_system(formula, domain=[[-1, 1]])


@cache
def prove_origin_fixed(formula, method):
    """Return a valid certificate of a fixed point at 0."""
    return filter_claims(
        build_valid_certificate(make_problem(make_interval_map(formula), FIXED, **METHODS[method])),
        "periodic-orbit",
    )


def clip_images(images, seed):
    return RaggedArray.from_rows([[seed]] * len(images))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("slope", ["0.25", "-3"])
@pytest.mark.parametrize("formula", ["x + x^2 + 1e-12", "-1/x", "-x/(2*abs(x))", "3*x + 0.3"])
def test_evidence_for_another_map_is_rejected_for_any_bounds(formula, slope, method):
    forged = replace_system(prove_origin_fixed(f"{slope}*x", method), map=[formula])
    assert refute_false_theorem(forged) in ("block", "noise", "lipschitz")
    singular = [None] if "/" in formula else []
    assert find_failure_with_loose_bounds(forged) in [
        *singular,
        "exit",
        "isolation",
        "witness-map",
        "tolerance",
        "lipschitz",
    ]


NO_FIXED_POINT = [
    "- 1e-60/x",
    "- 1e-60*x^-1",
    "- 1e-60*x/abs(x)",
    "- 1e-60*abs(x)/x",
    "- 1e-60*atan(1/x)",
    "- 1e-60*tanh(1/x)",
    "- 1e-60*max(-1, min(1, 1/x))",
    "+ 1e-60*tan(x + pi/2)",
    "- 1e-999*x/sqrt(x^2)",
]
UNDEFINED_AT_THE_FIXED_POINT = [
    "*(x/x)",
    "+ 0/x",
    "+ 0*log(x^2)",
    "+ (1/x)^0 - 1",
    "+ (1/x - 1/x)",
    "+ 0*sqrt(x^2 - 1e-100)",
    "+ 0*abs(x)^0.5",
    "+ min(0, 1/x^2)",
    "+ 0*(1/(pi - pi))",
    "+ 0*sqrt(-1e-100)",
    "+ 0*sqrt(-1e-100*pi)",
    "+ 0*log(sin(pi))",
    "+ 0*tan(pi/2)",
    "+ 0*(-1)^(1 + 1e-100)",
    "+ 0*0^-1",
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("term", NO_FIXED_POINT + UNDEFINED_AT_THE_FIXED_POINT)
def test_singularity_with_tiny_coefficient_is_detected(term, method):
    proof = prove_origin_fixed("0.25*x", method)
    assert check_certificate(replace_system(proof, map=["0.25*x - 1e-60*x"]))
    forged = replace_system(proof, map=[f"0.25*x {term}"])
    assert get_failed_condition(forged) in ("block", "noise", "lipschitz", "formula")


@pytest.mark.parametrize("exponent", [-900, -100, -40, -38, -36, -30, -17, 17, 40, 100])
@pytest.mark.parametrize("slope", ["0.25", "3"])
def test_shifted_map_is_rejected_at_every_scale(slope, exponent):
    """The lattice is scaled, and the map's only fixed point is moved well out of the box."""
    proof, unit = (
        replace_system(prove_origin_fixed(f"{slope}*x", "direct")),
        Fraction(10) ** exponent,
    )
    geometry, claim = proof["proofs"][0]["geometry"], proof["claims"][0]
    for owner, key in (geometry, "basis"), (geometry, "origin"), (claim, "boxes"):
        owner[key] = scale_number(owner[key], unit)
    assert exponent < -17 or check_certificate(loosen_bounds(proof, 2**12))
    for factor in 0, 2**12, 2**24:
        get_failed_condition(
            loosen_bounds(replace_system(proof, map=[f"{slope}*x + 1e{exponent}"]), factor)
        )


@pytest.mark.parametrize("spike", ["0.01", "1e-6", "1e-30"])
def test_morse_graph_ignoring_a_spike_is_rejected(spike):
    proof = build_valid_certificate(
        make_problem(make_system("0.5 + 0*x", domain=[[0, 2]]), MORSE, spacing=0.125)
    )
    assert len(proof["claims"][0]["sets"]) == 1
    forged = replace_system(proof, map=[f"0.5 + 0.75*exp(-((x - 1.1)/{spike})^2)"])
    assert (refute_false_theorem if spike == "0.01" else get_failed_condition)(
        forged
    ) == "grid-block"


@pytest.mark.parametrize("method", ["lattice", "landmarks"])
def test_a_spike_between_the_samples_breaks_the_lipschitz_bound(method):
    spike = "0.25*x + max(0, 1 - 1e12*abs(x - 0.00012345678))"
    assert (
        get_failed_condition(replace_system(prove_origin_fixed("0.25*x", method), map=[spike]))
        == "lipschitz"
    )


def test_entropy_of_another_parameter_is_rejected():
    forged = replace_system(load_certificate("golden-entropy"), parameters={"r": "3.5"})
    assert refute_false_theorem(forged) == "block"
    assert find_failure_with_loose_bounds(forged) in ("exit", "isolation")


@pytest.mark.parametrize(
    ("source", "point", "method", "condition"),
    [
        (make_henon(), [0.6313545, 0.1894063], {"spacing": 0.01}, "isolation"),
        (make_interval_map("x + x^2 + 1e-12"), [0], METHODS["direct"], "isolation"),
        (make_interval_map("x + x^2 + 1e-12"), [0], METHODS["lattice"], "witness-map"),
        (make_interval_map("x + x^2 + 1e-12"), [0], METHODS["landmarks"], "witness-map"),
        (make_interval_map("x + 1e-9"), [0], METHODS["direct"], "isolation"),
    ],
)
def test_images_clipped_to_one_cell_are_rejected(source, point, method, condition):
    forged = forge_with_images(make_problem(source, FIXED, **method), point, clip_images)
    assert forged["claims"][0]["betti"][0] == 1
    assert forged["proofs"][0]["pair"]["exit"] == []
    assert refute_false_theorem(forged) == condition


@pytest.mark.parametrize("method", METHODS)
def test_shifted_images_are_rejected(method):
    def shift_images(images, seed):
        return RaggedArray.from_sizes(images.sizes, images.values - 6)

    forged = forge_with_images(
        make_problem(make_interval_map("0.25*x + 0.06"), FIXED, **METHODS[method]),
        [0],
        shift_images,
    )
    assert refute_false_theorem(forged) in ("carrier", "isolation", "witness-map")


def make_random_corruption(random):
    """Return a function that shifts, truncates or contracts every image."""
    kind, amount = random.randrange(3), random.choice([-2, -1, 1, 2])

    def corrupt_images(images, seed):
        rows = [images[k] for k in range(len(images))]
        if kind == 0:
            rows = [row + amount for row in rows]
        elif kind == 1:
            rows = [row[:: np.sign(amount)][: max(1, len(row) - 1)] for row in rows]
        else:
            rows = [np.clip(row, seed - abs(amount), seed + abs(amount)) for row in rows]
        return RaggedArray.from_rows([set(row.tolist()) for row in rows])

    return corrupt_images


@pytest.mark.parametrize("method", METHODS)
def test_randomly_corrupted_images_prove_no_false_theorem(method):
    random, outcomes = Random(method), Counter()
    for _ in range(400 if LONG else 30):
        slope, shift = random.choice([-2, -0.5, 0.1, 0.5, 1, 2]), random.uniform(-0.02, 0.02)
        source = make_interval_map(f"{slope}*x + {random.uniform(-1, 1):.2f}*x^2 + {shift:.4f}")
        try:
            forged = forge_with_images(
                make_problem(source, FIXED, **METHODS[method]), [0], make_random_corruption(random)
            )
        except NotProved:
            continue
        outcomes[check_certificate(forged).valid, evaluate_claims(forged)] += 1
    print(method, "(accepted, true):", dict(outcomes))
    assert outcomes[True, False] == 0 < outcomes[False, False]


def test_emptied_exit_set_is_rejected():
    forged = search_unchecked(make_problem(make_henon(), SADDLE, spacing=0.01))
    forged["proofs"][0]["pair"]["exit"] = []
    assert get_failed_condition(forged) == "isolation"


@pytest.mark.parametrize("method", [{}, {"landmarks": "maxmin"}])
def test_dropping_escaping_samples_is_rejected(method):
    data = make_samples(make_logistic(3.9), 2001, **ASSUMED)
    forged = forge_with_images(
        make_problem(data, FIXED, spacing=0.02, **method), REPELLER, clip_images
    )
    assert refute_false_theorem(forged, make_logistic(3.9)) == "witness-map"
    stored = forged["system"]["samples"]
    stored["pairs"].sort(key=lambda pair: abs(pair[1] / stored["denominator"] - REPELLER[0]))
    while get_failed_condition(forged) == "witness-map":
        stored["pairs"].pop()
    assert refute_false_theorem(forged, make_logistic(3.9)) == "density"
    enclosure = forged["proofs"][0]["enclosure"]
    for _ in range(8):
        enclosure["delta"] = scale_number(enclosure["delta"], "3/2")
        assert get_failed_condition(forged) in ("density", "witness-map", "tolerance")
    assert get_failed_condition(forged) != "density"


def test_contradicted_lipschitz_constant_is_rejected():
    assert (
        get_failed_condition(replace_system(load_certificate("conditional"), lipschitz="1.5"))
        == "consistency"
    )


def test_an_image_may_not_fall_in_a_gap_between_the_cells():
    """Every point beyond the last landmark witnesses it, so x + 5 seems to fix its cell."""
    points = np.linspace(0.9, 1.1, 201)
    data = {"series": points, "images": 1 + 0 * points, "lipschitz": 1, "noise": 1e-6}
    forged = build_valid_certificate(
        make_problem(data, FIXED, landmarks=[[0.9], [0.95], [1.0]], alpha=0.04)
    )
    stored = forged["system"]["samples"]
    stored["pairs"] = [[x, x + 5 * stored["denominator"]] for x, _ in stored["pairs"]]
    forged["system"]["lipschitz"] = "1.001"
    assert refute_false_theorem(forged, make_system("x + 5", domain=[[0, 2]])) == "interior"


@pytest.mark.parametrize(
    "term",
    [
        "1e-60*x",
        "1e-60*x^2",
        "1e-60*abs(x)",
        "1e-60*sin(x)",
        "1e-60*sin(pi*x)",
        "1e-60*sin(2*pi*x*2^-1)",
        "1e-60*sin(2*pi^-1*x)",
        "1e-60*sin(2*pi^2*x)",
        "1e-60*sin(2*pi*x^2)",
        "1e-60*sin(2*pi*x*sqrt(2))",
        "1e-60*sin(2*pi*x/(1 + pi))",
        "1e-60*sin(2*pi*x*(1 + 1e-100))",
        "1e-60*tan(pi*x/2 + 0.1)",
        "1e-60*x*sin(2*pi*x)",
        "1e-60*max(cos(2*pi*x), x)",
        "1e-60*min(9, 8, x)",
        "1e-60*2^x",
    ],
)
@pytest.mark.parametrize("name", ["circle-cycle", "witness-circle", "torus"])
def test_small_nonperiodic_term_is_rejected(name, term):
    proof = load_certificate(name)
    *others, last = proof["system"]["map"]
    assert check_certificate(replace_system(proof, map=[*others, f"{last} + 1e-60*sin(2*pi*x)"]))
    assert (
        get_failed_condition(replace_system(proof, map=[*others, f"{last} + {term}"]))
        == "periodicity"
    )


def test_lattice_incommensurate_with_the_period_is_rejected():
    proof = build_valid_certificate(
        make_problem(make_system("2*x", domain=[[0, 1]], periodic="x"), FIXED, spacing=0.01)
    )
    assert get_failed_condition(replace_system(proof, domain=[["0", "1.000000001"]])) == "periods"
