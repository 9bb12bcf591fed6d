"""Pair a verdict with its certificate and, optionally, the data of its problem."""

import hashlib
from fractions import Fraction

import numpy as np

from rigorous import checker
from rigorous.checker.kernel.limits import Rejected
from rigorous.checker.kernel.reading import decompress_certificate
from rigorous.core.errors import InputError, NotProved
from rigorous.core.points import ExactPoints
from rigorous.numerics.systems.samples import DataSystem
from rigorous.problem.problem import ProblemLike, as_problem
from rigorous.report.aliases import Json
from rigorous.report.arrays import to_floats
from rigorous.report.base import Result
from rigorous.report.registry import REGISTRY
from rigorous.timeseries.samples import Samples

_MISMATCH = "the problem is not that of the certificate"


def load_result(
    verdict: checker.Verdict, data: bytes, problem: ProblemLike | None = None
) -> Result:
    """Parse the certificate `data`, which must be the one that `verdict` accepted.

    Raises:
        NotProved: `verdict` is invalid.
        InputError: `data` has another hash, or the data of `problem` lack a stored sample.
    """
    if not verdict.valid:
        raise NotProved(f"an invalid certificate has no report: {verdict.error}")
    try:
        hash_matches = hashlib.sha256(decompress_certificate(data)).hexdigest() == verdict.sha256
    except Rejected:
        hash_matches = False
    if not hash_matches:
        raise InputError("the verdict is about another certificate")
    certificate = checker.load(data)
    user_data = None if problem is None else load_matching_data(certificate["system"], problem)
    return Result(verdict, certificate, REGISTRY, user_data)


def load_matching_data(system: Json, problem: ProblemLike) -> DataSystem | None:
    """Return the data of `problem`, or None if neither it nor the certificate's `system` has any.

    Raises:
        InputError: The data differ in dimension or periods, or lack a stored sample.
    """
    data = as_problem(problem).system
    if not isinstance(data, DataSystem):
        if system["kind"] == "samples":
            raise InputError(
                f"{_MISMATCH}: the certificate is about data, and the problem has none"
            )
        return None
    if system["kind"] != "samples":
        raise InputError(f"{_MISMATCH}: the problem has data, and the certificate is about none")
    if data.dimension != system["dimension"]:
        raise InputError(
            f"{_MISMATCH}: its data have dimension {data.dimension}, not {system['dimension']}"
        )
    if list(data.periods) != [period and Fraction(period) for period in system["periods"]]:
        raise InputError(f"{_MISMATCH}: its data have other periods")
    stored = system["samples"]
    missing = _count_missing(stored, data.samples)
    if missing:
        raise InputError(
            f"{_MISMATCH}: its data ({data.source}) lack {missing:,} of the "
            f"{len(stored['pairs']):,} stored samples"
        )
    return data


def _count_missing(stored: Json, samples: Samples) -> int:
    """Return the number of `stored` pairs that equal no pair of `samples` exactly."""
    if not stored["pairs"]:
        return 0
    # Floats only preselect candidates: the samples whose first coordinate is near a stored one.
    starts = to_floats([pair[0] for pair in stored["pairs"]], stored["denominator"])
    starts = np.append(np.sort(starts), np.inf)
    member = samples.points.to_floats()[samples.first, 0]
    tolerance = 1e-12 * np.abs(member) + 1e-300
    near = starts[np.searchsorted(starts, member - tolerance)] <= member + tolerance
    values = samples.points.values
    first, second = samples.first[near], samples.second[near]
    starts, images = values[first], values[second]
    pairs = np.hstack([starts, images])
    numerators, denominator = ExactPoints(pairs, samples.points.denominator).to_integers()
    # Cross-multiplication by the denominators reduces the comparison to integers.
    present = {tuple(entry * stored["denominator"] for entry in pair) for pair in numerators}
    stored_pairs = [tuple(entry * denominator for entry in pair) for pair in stored["pairs"]]
    return sum(pair not in present for pair in stored_pairs)
