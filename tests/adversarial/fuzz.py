"""Fuzz one parser: `python -m tests.adversarial.fuzz TARGET COUNT DIRECTORY`.

The directory contains valid certificates. The outcome counts are printed as JSON. An unexpected
exception ends the run with its traceback and the input that caused it.
"""

import gzip
import json
import re
import sys
from collections import Counter
from pathlib import Path
from random import Random

import rigorous
from rigorous.checker import verify_bytes

TOKEN = re.compile(rb'"[^"]*"|-?[\d.]+|\w+|.', re.DOTALL)
HUGE = [2**31, 2**40, 2**40 + 1, 2**63, 2**64, 10**30, 10**400, 10**999]
NUMBERS = [
    *(f"{sign}{value}" for value in HUGE for sign in ("", "-", "1/")),
    *("0", "-0", "1/0", "0/1", "1e5", "1.", ".5", "+1", " 1", "1\n", "1_0", "٣", "²", "nan", "inf"),
    *("1e999999999", "1e-999999999", "9" * 5000, "0." + "0" * 990 + "1"),
]
WORDS = ["null", "true", "NaN", "-Infinity", "1.0", "[]", "{}", '""', '"\\ud800"', '"\\u001b[2J"']
PIECES = [
    piece.encode()
    for piece in (*NUMBERS, *WORDS, *'[]{}",:;=#\\\0\t\r\n\ufeff', "[" * 3000, '{"a":' * 3000)
]
VALUES = [*HUGE, *(-value for value in HUGE), *NUMBERS, *map(json.loads, WORDS), -1, 0, 31, [[]]]
ATOMS = ["x", "x", "x", "r", "pi", "0", "1", "2", "9", ".5", "1000", "1e300", "1e-300", "1e1000"]
UNARY = ["sqrt", "exp", "log", "sin", "cos", "tan", "atan", "tanh", "abs", "-", "+", ""]
PROBLEM = b"""title = "A 2-cycle"
[system]
variables = ["x", "y"]
map = ["1 + y - a*x^2", "b*x"]
parameters = { a = [1.39, 1.41], b = "3/10" }
domain = [[-1.5, 1.5], [-0.4, 0.4]]
[goal]
kind = "periodic-orbit"
period = 2
near = [0.63, 0.19]
[method]
spacing = 0.01
"""
SERIES = b"t,x,y\n" + b"".join(b"%d,0.%d,-%d.5e-1\n" % (t, t * t % 97, t % 7) for t in range(12))


def corrupt_bytes(data, random):
    """Return `data` with bytes flipped, deleted, repeated or inserted, or a token replaced."""
    for _ in range(random.choice([1, 1, 2, 4])):
        start = random.randrange(len(data) + 1)
        end = start + random.choice([0, 1, 1, 2, 10, len(data)])
        if random.random() < 0.5 and data:
            start, end = random.choice([*TOKEN.finditer(data)]).span()
        midpoints = [b"", random.randbytes(1), data[start:end] * 2, *random.sample(PIECES, 3)]
        data = data[:start] + random.choice(midpoints) + data[end:]
    return data


def generate_expression(random, depth):
    if depth == 0 or random.random() < 0.15:
        return random.choice(ATOMS)
    a, b = (generate_expression(random, depth - 1) for _ in range(2))
    operator = random.choice(["+", "-", "*", "/", "^", "**"])
    return random.choice(
        [
            f"{a}{operator}{b}",
            f"({a}){operator}({b})",
            f"{random.choice(UNARY)}({a})",
            f"{random.choice(['min', 'max'])}({a}, {b})",
        ]
    )


def generate_formula(random):
    text = generate_expression(random, random.randint(1, 5))
    if random.random() < 0.1:
        times = random.choice([30, 99, 101, 1500])
        before, after = random.choice(
            [("(", ")"), ("exp(", ")"), ("-", ""), ("", "^x"), ("", "*x")]
        )
        text = before * times + text + after * times
    if random.random() < 0.3:
        text = corrupt_bytes(text.encode(), random).decode(errors="replace")
    return text


def classify_verification(data):
    verdict = verify_bytes(data, 1)
    if verdict.valid:
        return "valid"
    readable = verdict.error.isprintable() and len(verdict.error) < 2000
    if not readable or "out of memory" in verdict.error:
        raise ValueError(f"a poor refusal: {verdict.error[:500]!r}, of length {len(verdict.error)}")
    return verdict.error.split(":")[0]


def classify_loading(read, *arguments, **keys):
    try:
        read(*arguments, **keys)
    except rigorous.InputError:
        return "refused"
    return "valid"


def certificate_bytes(random, directory, seeds):
    data = corrupt_bytes(random.choice(seeds), random)
    return data, lambda: classify_verification(data)


def certificate_gzip(random, directory, seeds):
    data = corrupt_bytes(gzip.compress(random.choice(seeds), mtime=0), random)
    return data, lambda: classify_verification(data)


def certificate_structure(random, directory, seeds):
    owner = certificate = json.loads(random.choice(seeds))
    key = random.choice([*owner, "system", *["proofs"] * 8])
    while isinstance(child := owner[key], dict | list) and child and random.random() < 0.95:
        owner, key = (
            child,
            random.choice([*child] if isinstance(child, dict) else range(len(child))),
        )
    similar = [value for value in VALUES if type(value) is type(owner[key])]
    owner[key] = random.choice(similar if similar and random.random() < 0.8 else VALUES)
    data = json.dumps(certificate).encode()
    return data, lambda: classify_verification(data)


def certificate_formula(random, directory, seeds):
    certificate = json.loads(random.choice([seed for seed in seeds if b'"variables"' in seed]))
    system = certificate["system"]
    system["parameters"].setdefault("r", "2")
    formulas = system[system["kind"]]  # A map has the key "map", and a flow the key "flow".
    formulas[0] += f" + {random.choice([0, 1])}*({generate_formula(random)})"
    return formulas[0], lambda: classify_verification(json.dumps(certificate).encode())


def problem_formula(random, directory, seeds):
    system = {"variables": ["x"], "map": [generate_formula(random)], "domain": [[0, 1]]}
    system |= {"parameters": {"r": 2}, "periodic": random.choice([[], ["x"]])}
    return system, lambda: classify_loading(rigorous.Problem, system=system)


def problem_file(random, directory, seeds):
    (path := directory / "problem.toml").write_bytes(data := corrupt_bytes(PROBLEM, random))
    return data, lambda: classify_loading(rigorous.Problem.from_file, path)


def series_file(random, directory, seeds):
    packed = random.random() < 0.1
    data = corrupt_bytes(gzip.compress(SERIES, mtime=0) if packed else SERIES, random)
    (path := directory / "series.csv").write_bytes(data)
    return data, lambda: classify_loading(rigorous.Problem, data={"file": str(path)})


TARGETS = {
    target.__name__: target
    for target in (
        certificate_bytes,
        certificate_gzip,
        certificate_structure,
        certificate_formula,
        problem_formula,
        problem_file,
        series_file,
    )
}


def main(target, count, directory):
    seeds = [path.read_bytes() for path in sorted(directory.glob("*.json"))]
    outcomes = Counter()
    for number in range(count):
        fuzz_input, run_case = TARGETS[target](Random(f"{target} {number}"), directory, seeds)
        try:
            outcomes[run_case()] += 1
        except Exception as error:
            error.add_note(f"Case {number}: {fuzz_input!r}")
            raise
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]))
