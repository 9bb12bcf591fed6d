"""How often `prove` claims something false of a series, and how often it proves what is true.

    python benchmarks/null_series.py [nulls | chaos] [--first SEED] [--seeds COUNT]

Each series is asked for a fixed point, period 2 and entropy. Every claim about a null series counts
as false. The status is 1 if more than 1% of them get one, or if a claim about chaos is false.
"""

import argparse
import logging
import os
import sys
from collections import Counter

import numpy as np
from chaotic_sources import SYSTEMS, is_claim_true
from measure import print_header, print_row
from null_sources import KINDS, generate_null_series

import rigorous
from rigorous.prover import search_certificate
from rigorous.runtime.executor import SERIAL

GOALS = {
    "fixed point": {"kind": "periodic-orbit", "period": 1},
    "period 2": {"kind": "periodic-orbit", "period": 2},
    "entropy": {"kind": "entropy"},
}
OBSERVED = [
    *((name, 0) for name in ("logistic 3.7", "logistic 3.9", "tent 1.8", "Ricker 3", "1.9x mod 1")),
    ("Hénon", 0),
    ("Ikeda", slice(None)),
    *(("Rössler", column) for column in (0, 1)),
    *(("Lorenz", column) for column in (0, 1, 2)),
]
RETURNS = (300, 1_000, 3_000)
RATES = (20, 33, 50)
NOISE = 0.002
"""The noise level, relative to the standard deviation of the series."""


def prove_goals(data: dict) -> dict[str, dict]:
    """For each goal that is reached, its claim, as confirmed by the checker."""
    proved = {}
    for name, goal in GOALS.items():
        try:
            certificate = search_certificate(rigorous.Problem(data=data, goal=goal), SERIAL)
        except rigorous.NotProved, rigorous.InputError:
            continue
        proved[name] = rigorous.verify(certificate, workers=1).claims[-1]
    return proved


def suggest_data(values) -> dict | None:
    """The [data] table that `suggest` chooses, if it finds a map."""
    try:
        return rigorous.suggest(values).data
    except rigorous.NotProved:
        return None


def benchmark_nulls(seeds: range) -> bool:
    series, direct, maps, through_suggest = Counter(), Counter(), Counter(), Counter()
    for sample in generate_null_series(seeds):
        series[sample.kind] += 1
        data = suggest_data(sample.values)
        maps[sample.kind] += data is not None
        for counter, table in (
            (direct, {"series": sample.values} | sample.keys),
            (through_suggest, data),
        ):
            if table and (proved := prove_goals(table)):
                counter[sample.kind] += 1
                print(f"{sample.kind}, seed {sample.seed}: {proved}", file=sys.stderr)
    print_header(
        "Null series", "Count", "Claims, directly", "Maps from `suggest`", "Claims from those"
    )
    counters = series, direct, maps, through_suggest
    for kind in KINDS:
        print_row(kind, *(counter[kind] for counter in counters))
    print_row("all", *(counter.total() for counter in counters))
    return max(direct.total(), through_suggest.total()) <= series.total() / 100


def benchmark_chaos(seeds: range) -> bool:
    print_header("Source, read by `suggest`", "Series", *GOALS, "Best entropy", "False claims")
    all_true = True
    for number, (name, column) in enumerate(OBSERVED):
        system, reached, false_count, entropy = SYSTEMS[name], Counter(), 0, 0.0
        for seed in seeds:
            random = np.random.default_rng([seed, number])
            rate = int(random.choice(RATES)) if name in ("Rössler", "Lorenz") else 1
            clean = system.sample_series(random, RETURNS[seed % len(RETURNS)] * rate, rate)[
                :, column
            ]
            data = suggest_data(clean + NOISE * clean.std() * random.normal(size=clean.shape))
            for goal, claim in prove_goals(data).items() if data else ():
                reached[goal] += 1
                entropy = max(entropy, float(claim.get("lower_bound", 0)))
                if not is_claim_true(claim, system, column, rate, data):
                    false_count += 1
                    print(f"{name}, column {column}, seed {seed}: {claim}", file=sys.stderr)
        label = name if column == slice(None) else f"{name}, {'xyz'[column]}"
        print_row(
            label, len(seeds), *(reached[goal] for goal in GOALS), entropy or "none", false_count
        )
        all_true &= false_count == 0
    return all_true


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", nargs="?", choices=("nulls", "chaos"))
    parser.add_argument("--first", type=int, default=1200, help="the first seed")
    parser.add_argument("--seeds", type=int, help="how many: by default 18 for nulls, 3 for chaos")
    arguments = parser.parse_args()
    logging.getLogger("rigorous").setLevel(logging.ERROR)
    passed = True
    for part, count in ((benchmark_nulls, 18), (benchmark_chaos, 3)):
        if arguments.part in (None, part.__name__.removeprefix("benchmark_")):
            passed &= part(range(arguments.first, arguments.first + (arguments.seeds or count)))
    print(f"\n{sum(os.times()[:4]):.0f} s of CPU")
    sys.exit(0 if passed else 1)
