"""The cost of unique orbits, of digits, and of complete counts.

python benchmarks/orbits.py                 # four theorems, each proved and checked by the command
python benchmarks/orbits.py --long          # all Hénon orbits to period 20, in the same way
python benchmarks/orbits.py --each 17 26    # the Hénon count for each of these periods alone
"""

import argparse
import json
import resource
import tempfile
import time
from pathlib import Path

import measure
from measure import ROOT, print_header, print_row

HENON = """
[system]
variables = ["x", "y"]
map = ["1 + y - 1.4*x^2", "0.3*x"]
domain = [[-1.5, 1.5], [-0.4, 0.4]]
"""
STANDARD = """
[system]
variables = ["x", "y"]
definitions = { kicked = "y + 0.971635*sin(2*pi*x)/(2*pi)" }
map = ["x + kicked", "kicked"]
domain = [[0, 1], [0, 1]]
periodic = ["x", "y"]
"""
ALL = '[goal]\nkind = "periodic-orbits"\nmax_period = '
THEOREMS = {
    "The Hénon fixed point, to 100 digits": ROOT / "proofs/henon-fixed-point-digits.toml",
    "The standard map's orbits to period 3": f"{STANDARD}{ALL}3",
    "The Hénon orbits to period 16, unique": f"{HENON}{ALL}16\nunique = true",
    "The same, complete": f"{HENON}{ALL}16\ncomplete = true",
}
LONG = {"The Hénon orbits to period 20, complete": ROOT / "proofs/long/henon-orbit-counts-20.toml"}


def benchmark_theorems(problems):
    from rigorous.checker import load

    print_header("Theorem", "Orbits", "Wall, s", "CPU, s", "Memory, MB", "Gzipped, KB", "Counts")
    with tempfile.TemporaryDirectory() as directory:
        source, output = Path(directory, "problem.toml"), Path(directory, "certificate.json.gz")
        for name, problem in problems.items():
            text = problem if isinstance(problem, str) else problem.read_text(encoding="utf-8")
            source.write_text(text, encoding="utf-8")
            output.unlink(missing_ok=True)
            run = measure.run_cli("prove", source, "-o", output)
            claims = load(output.read_bytes())["claims"]
            counts = ", ".join(str(claim["count"]) for claim in claims if "count" in claim)
            orbits = sum("boxes" in claim for claim in claims)
            costs = f"{run.wall:.1f}", f"{run.cpu:.1f}", f"{run.megabytes:.0f}"
            print_row(name, orbits, *costs, f"{output.stat().st_size / 1000:,.0f}", counts)


def run_period(period):
    """Search and check in this process, and print the costs as JSON."""
    from rigorous import Problem
    from rigorous.certificate.assembly import assemble_certificate
    from rigorous.certificate.text import serialize_certificate
    from rigorous.checker import verify_bytes
    from rigorous.goals.orbits.counts import prove_orbit_count
    from rigorous.runtime.budget import Budget
    from rigorous.search.strategies.choice import create_strategy

    problem = Problem.from_toml(f"{HENON}\n[method]\ntime_limit = 1e6")
    start = time.process_time()
    strategy = create_strategy(problem.system, problem.method, Budget.from_limits(1e6))
    family, _ = prove_orbit_count(strategy, period)
    text = serialize_certificate(assemble_certificate(problem.system, [family], None))
    del family
    search_end = time.process_time()
    verdict = verify_bytes(text, workers=1)
    if not verdict.valid:
        raise SystemExit(f"period {period}: {verdict.error}")
    costs = {
        "search": search_end - start,
        "check": time.process_time() - search_end,
        "bytes": len(text),
    }
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(json.dumps({"count": verdict.claims[0]["count"], "memory": memory, **costs}))


def benchmark_periods(first, last):
    print_header(
        "Period", "Orbits", "Search, CPU s", "Check, CPU s", "Wall, s", "Memory, MB", "JSON, MB"
    )
    for period in range(first, last + 1):
        run = measure.run_python(__file__, "--one", period)
        result = run.result
        times = (f"{seconds:.1f}" for seconds in (result["search"], result["check"], run.wall))
        sizes = f"{result['memory']:.0f}", f"{result['bytes'] / 1e6:.1f}"
        print_row(period, f"{result['count']:,}", *times, *sizes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--long", action="store_true")
    parser.add_argument("--each", type=int, nargs=2, metavar=("FIRST", "LAST"))
    parser.add_argument("--one", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        run_period(arguments.one)
    elif arguments.each:
        benchmark_periods(*arguments.each)
    else:
        benchmark_theorems(LONG if arguments.long else THEOREMS)
