"""The whole check, from bytes to a verdict, with the condition **unused**."""

import gc
import hashlib
import json
import os
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from .kinds import KINDS, Box, Margins, SupportResult, System, look_up_kind
from .limits import (
    ACCELERATORS,
    BUDGET,
    Budget,
    BudgetExhausted,
    Progress,
    Rejected,
    Unusable,
    locate_errors,
    map_tasks,
    require,
)
from .reading import JSON_STRING, MAX_TEXT, decompress_certificate, parse_json
from .syntax import check_shape, read_kind
from .theorem import Statement, build_statement, group_claims, list_hypotheses, render_statement

MAX_SUPPORTS = 1024
FREE_STEPS = 5_000_000
STEPS_PER_BYTE = 300  # This bounds memory use.
STEPS_PER_FILE_BYTE = 10_000  # This bounds the running time.
# The index of a claim, the index of one of its supports, and the function that checks it.
SupportReference = tuple[int, int, Any]


@dataclass(frozen=True, repr=False)
class Verdict:
    """What the checker confirmed. It is true exactly when the certificate is valid.

    `error` starts with the name of the condition that failed, and `unusable` says that the input
    was not even JSON within the limits. The claims hold of `system` at the level `assurance`,
    under `assumptions`. `sha256` is that of the JSON text. `automata` is for drawing.
    `theorem` is the text of `statement`.
    """

    valid: bool
    error: str | None = None
    unusable: bool = False
    assurance: str | None = None
    assumptions: list[str] = field(default_factory=list)
    claims: list[dict[str, Any]] = field(default_factory=list)
    statement: Statement | None = None
    sha256: str | None = None
    hypotheses: list[dict[str, str]] = field(default_factory=list)
    automata: list[dict[str, Any]] = field(default_factory=list)
    system: dict[str, Any] | None = None

    @property
    def theorem(self) -> str:
        return render_statement(self.statement) if self.statement else ""

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        if not self.valid:
            return f"<Verdict: {'unusable' if self.unusable else 'invalid'}, {self.error}>"
        kinds = ", ".join(dict.fromkeys(claim["kind"] for claim in self.claims))
        assumed = f" under {len(self.assumptions)} assumption(s)" if self.assumptions else ""
        return f"<Verdict: valid, {self.assurance}{assumed}, {len(self.claims)} claim(s): {kinds}>"

    def as_json(self) -> dict[str, Any]:
        if not self.valid:
            return {"valid": False, "error": self.error}
        keys = "valid", "assurance", "system", "assumptions", "claims", "sha256", "hypotheses"
        return {key: getattr(self, key) for key in keys}


def verify_file(
    path: str | os.PathLike[str], workers: int | None = None, progress: Progress | None = None
) -> Verdict:
    """Check the certificate at `path`, using `workers` processes (by default, all cores)."""
    try:
        with open(path, "rb") as file:
            data = bytearray()
            while len(data) <= MAX_TEXT and (chunk := file.read(1 << 20)):
                data += chunk
    except (OSError, ValueError, MemoryError) as error:
        cause = getattr(error, "strerror", None) or repr(error)
        return Verdict(False, f"file: it cannot be read ({cause})", unusable=True)
    return verify_bytes(bytes(data), workers, progress)


def verify_bytes(
    data: bytes, workers: int | None = None, progress: Progress | None = None
) -> Verdict:
    """Check `data`, plain or gzipped. Bad input gives a verdict, never an exception."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = max(1, workers or cores or 1)
    if "launcher" in ACCELERATORS:
        verdict: Verdict | None = ACCELERATORS["launcher"](data, workers, progress)
        if verdict is not None:
            return verdict
    digest = None
    budget = Budget(FREE_STEPS, workers, progress)
    outer = BUDGET.set(budget)
    collecting = gc.isenabled()
    gc.disable()  # Cyclic garbage collection over millions of cells would double the time.
    try:
        text = decompress_certificate(data)
        digest = hashlib.sha256(text).hexdigest()
        value = parse_json(text)
        del text
        budget.max_steps = compute_step_limit(value, len(data))
        budget.discount = Fraction(budget.max_steps, FREE_STEPS + STEPS_PER_FILE_BYTE * len(data))
        return _check_certificate(value, digest, budget)
    except (Rejected, BudgetExhausted) as error:
        return Verdict(False, str(error), isinstance(error, Unusable), sha256=digest)
    except MemoryError:
        return Verdict(False, "limit: the check ran out of memory", True, sha256=digest)
    finally:
        BUDGET.reset(outer)
        if collecting:
            gc.enable()


def compute_step_limit(value: Any, file_size: int) -> int:
    """Return the step budget. Whitespace, strings and notes in `value` do not increase it."""
    content = {key: value[key] for key in value if key != "notes"} if type(value) is dict else {}
    text = json.dumps(content, separators=(",", ":")).encode()
    size = len(JSON_STRING.sub(b"", text))
    return FREE_STEPS + min(STEPS_PER_BYTE * size, STEPS_PER_FILE_BYTE * file_size)


def check_outline(value: Any) -> tuple[System, list[list[SupportReference]], list[Box]]:
    """Run the checks on `value` that precede the proofs, and look up every kind that it needs.

    Return the system and, for each proof, the supports that refer to it and its parameter box.
    """
    check_shape(value, "certificate", "certificate", 0)
    kind = look_up_kind("system", read_kind(value["system"], "system", "system"))
    n = kind.get_dimension(value["system"])
    check_shape(n, "count", "the number of variables, or the dimension,", 0)
    check_shape(value["system"], "@system", "system", n)
    # Any kind of claim may have `parameters`, whose shape is checked with their values.
    bodies = [{key: c[key] for key in c if key != "parameters"} for c in value["claims"]]
    check_shape(bodies, "@claim*", "claims", n)
    check_shape(value["proofs"], "@proof*", "proofs", n)
    check_shape(value["support"], f"object**{len(value['claims'])}", "support", n)
    uses = _check_supports(value, n)
    system: System = kind(value["system"])
    for t, proof in enumerate(value["proofs"]):
        is_applicable = system.has_map or not look_up_kind("proof", proof["kind"]).needs_map
        detail = f"proof {t} is about a map, so the flow needs a section or a step"
        require(is_applicable, "syntax", detail)
    if system.ranges:
        return system, uses, look_up_kind("check", "parameters")(value, system)
    for t, proof in enumerate(value["proofs"]):
        require(not proof["parameters"], "parameters", f"proof {t} must give exactly []")
    require(bodies == value["claims"], "parameters", "a claim has them, but the system no range")
    for t, supports in enumerate(value["support"]):
        require(len(supports) == 1, "parameters", f"in claim {t}, supports 0 and 1 overlap")
    return system, uses, [[] for _ in uses]


def _check_supports(value: Any, n: int) -> list[list[SupportReference]]:
    require(value["claims"], "syntax", "there must be a claim")
    uses: list[list[SupportReference]] = [[] for _ in value["proofs"]]
    for t, supports in enumerate(value["support"]):
        require(supports, "syntax", f"claim {t} has no support")
        require(len(supports) <= MAX_SUPPORTS, "limit", f"claim {t} has over 1,024 supports")
        for s, support in enumerate(supports):
            location = f"support[{t}][{s}]"
            number = support.get("proof")
            check_shape(number, "index", f"{location}.proof", n)
            require(number < len(uses), "syntax", f"a support of claim {t} names no proof")
            support_kind = f"{value['claims'][t]['kind']} by {value['proofs'][number]['kind']}"
            detail = f"claim {t}: proof {number} is of the wrong kind for this checker"
            require(support_kind in KINDS["support"], "syntax", detail)
            check_shape(support, support_kind, location, n)
            uses[number].append((t, s, look_up_kind("support", support_kind)))
    for number, used in enumerate(uses):
        require(used, "unused", f"no claim uses proof {number}")
    return uses


def _check_certificate(value: Any, digest: str, budget: Budget) -> Verdict:
    system, uses, parameters = check_outline(value)
    claims, proofs = value["claims"], value["proofs"]
    budget.proof_count = len(proofs)

    def check_proof(
        number: int,
    ) -> tuple[Margins, Box | None, dict[tuple[int, int], SupportResult]]:
        with locate_errors(f"proof {number}"):
            kind = look_up_kind("proof", proofs[number]["kind"])
            proof = kind(proofs[number], system, parameters[number])
        support_results = {}
        for t, s, check_support in uses[number]:
            with locate_errors(f"claim {t}"):
                support_results[t, s] = check_support(claims[t], value["support"][t][s], proof)
        budget.completed_fraction = (number + 1) / len(proofs)
        return proof.margins, proof.region, support_results

    # With many proofs, parallelize across them; with few, parallelize within each.
    estimate = (budget.max_steps - FREE_STEPS) // 30 if len(proofs) >= 2 * budget.workers else 0
    results = map_tasks(check_proof, range(len(proofs)), estimate)
    confirmed = [system.margins, *(margins for margins, _, _ in results)]
    findings = {
        key: finding
        for _, _, support_results in results
        for key, finding in support_results.items()
    }
    found = [
        [findings[t, s] for s in range(len(support_results))]
        for t, support_results in enumerate(value["support"])
    ]
    confirmed += [finding.margins for support_results in found for finding in support_results]
    for (name, _), group in group_claims(system, claims).items():
        confirmed.append(look_up_kind("claim", name)(system).check_jointly(group))

    assumptions = system.list_assumptions(proofs, [region for _, region, _ in results if region])
    hypotheses = list_hypotheses(confirmed)
    return Verdict(
        valid=True,
        assurance=system.assurance,
        assumptions=assumptions,
        claims=claims,
        statement=build_statement(system, assumptions, claims, hypotheses),
        sha256=digest,
        hypotheses=hypotheses,
        automata=[{"claim": t, **f[0].automaton} for t, f in enumerate(found) if f[0].automaton],
        system=value["system"],
    )
