"""Morse graphs beside CMGDB, on final cells of the same size and shape.

    python benchmarks/morse.py [--cases henon leslie leslie-3d] [--depths 18 20 24] [--repeats 3]

A depth of d means cells as large as those of a grid of 2^d equal boxes on the domain. CMGDB gets a
vectorised interval box map (in doubles, without outward rounding, which favours it) and is run from
each of several starting depths; its fastest run is the baseline. Every run is a process of its own
with one worker, and the run with the least CPU time counts. Search times exclude imports for both
programs; the checker's time is the whole command. Memory is the peak of the whole process.
"""

import argparse
import json
import sys
import tempfile
import time
import tomllib
from collections import Counter
from fractions import Fraction
from math import prod
from pathlib import Path

from measure import ROOT, Run, print_header, print_row, run_cli, run_python

DEPTHS = {"henon": (18, 20, 24), "leslie": (18, 20, 24), "leslie-3d": (18, 21, 24)}
LESLIE_3D = {
    "variables": ["x", "y", "z"],
    "map": ["12*(x + y + z)*exp(-0.1*(x + y + z))", "0.7*x", "0.7*y"],
    "domain": [[-0.001, 50], [-0.001, 35], [-0.001, 25]],
}


def enclose_births(np, fertile, total):
    """The range of a·exp(-0.1·b), from those of a and b."""
    minimum, maximum = np.exp(-0.1 * total[1]), np.exp(-0.1 * total[0])
    low, high = fertile
    return np.minimum(low * minimum, low * maximum), np.maximum(high * minimum, high * maximum)


def enclose_leslie(np, x0, y0, x1, y1):
    low, high = enclose_births(
        np, (19.6 * x0 + 23.68 * y0, 19.6 * x1 + 23.68 * y1), (x0 + y0, x1 + y1)
    )
    return low, 0.7 * x0, high, 0.7 * x1


def enclose_leslie_3d(np, x0, y0, z0, x1, y1, z1):
    minimum, maximum = x0 + y0 + z0, x1 + y1 + z1
    low, high = enclose_births(np, (12 * minimum, 12 * maximum), (minimum, maximum))
    return low, 0.7 * x0, 0.7 * y0, high, 0.7 * x1, 0.7 * y1


def enclose_henon(np, x0, y0, x1, y1):
    maximum = np.maximum(x0 * x0, x1 * x1)
    minimum = np.where(x0 * x1 < 0, 0, np.minimum(x0 * x0, x1 * x1))
    return 1 + y0 - 1.4 * maximum, 0.3 * x0, 1 + y1 - 1.4 * minimum, 0.3 * x1


BOX_MAPS = {"henon": enclose_henon, "leslie": enclose_leslie, "leslie-3d": enclose_leslie_3d}


def load_system(name: str) -> dict:
    if name == "leslie-3d":
        return LESLIE_3D
    text = (ROOT / "proofs" / f"{name}-morse-graph.toml").read_text(encoding="utf-8")
    return tomllib.loads(text)["system"]


def time_call(function) -> tuple:
    wall, cpu = time.perf_counter(), time.process_time()
    result = function()
    return result, {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}


def run_cmgdb(name: str, depth: str, start: str) -> dict:
    import CMGDB
    import numpy as np

    def enclose_images(boxes):
        return np.column_stack(BOX_MAPS[name](np, *np.asarray(boxes).T))

    def compute_morse_graph():
        low, high = map(list, zip(*load_system(name)["domain"], strict=True))
        depths = int(depth), int(depth), int(start)
        model = CMGDB.Model(
            *depths, 10_000, low, high, lambda box: enclose_images([box])[0].tolist()
        )
        model.set_batch_map(enclose_images)
        return CMGDB.ComputeConleyMorseGraph(model)[0]

    graph, times = time_call(compute_morse_graph)
    found = [[p.replace("-", "+") for p in graph.annotations(v)] for v in graph.vertices()]
    return times | {"indices": [[[p] * (p != "0") for p in index] for index in found]}


def run_rigorous(name: str, depth: str, output: str) -> dict:
    from rigorous.problem.problem import Problem
    from rigorous.prover import search_certificate
    from rigorous.runtime.executor import SERIAL

    sides = [high - low for low, high in load_system(name)["domain"]]
    method = {"spacing": 2 ** -(int(depth) / len(sides)), "aspect": sides}
    problem = Problem(system=load_system(name), goal={"kind": "morse-graph"}, method=method)
    text, times = time_call(lambda: search_certificate(problem, SERIAL))
    Path(output).write_bytes(text)
    return times


def count_domain_boxes(name: str, certificate: Path) -> float:
    """The volume of the domain over that of the largest cell of a Morse set."""
    proof = json.loads(certificate.read_bytes())["proofs"][0]
    level = min(proof["stages"][given["group"][0]]["level"] for given in proof["sets"])
    volume = prod(high - low for low, high in load_system(name)["domain"])
    return volume / float(prod(Fraction(side) / 2**level for side in proof["sides"]))


def count_nontrivial(indices: list) -> Counter:
    texts = (
        [f"{' '.join(p)} in H{k}" for k, p in enumerate(index or ()) if p] for index in indices
    )
    return Counter(" and ".join(text) for text in texts if text)


def format_comparison(ours: list, theirs: list) -> str:
    found, peer = count_nontrivial(ours), count_nontrivial(theirs)
    words = [f"{(found & peer).total()} shared"]
    for who, only in ("here", found - peer), ("in CMGDB", peer - found):
        words += [f"only {who}: {', '.join(sorted(only.elements()))}"] * bool(only)
    return "; ".join(words)


def select_fastest(runs) -> Run:
    return min(runs, key=lambda run: run.result.get("cpu", run.cpu))


def format_run(run: Run) -> str:
    cpu, wall = run.result.get("cpu", run.cpu), run.result.get("wall", run.wall)
    return f"{cpu:.2f} ({wall:.2f}) s, {run.megabytes:.0f} MB"


def benchmark_case(name: str, depth: int, arguments: argparse.Namespace, certificate: Path) -> None:
    repeats = range(arguments.repeats)
    starts = {max(depth - lead, 0) for lead in arguments.leads}
    peer = select_fastest(
        run_python(__file__, "cmgdb", name, depth, s) for s in starts for _ in repeats
    )
    ours = select_fastest(run_python(__file__, "ours", name, depth, certificate) for _ in repeats)
    check = select_fastest(
        run_cli("verify", "--json", "--workers", 1, certificate) for _ in repeats
    )
    if count_domain_boxes(name, certificate) < 0.999 * 2**depth:
        raise SystemExit("a Morse set has larger cells than CMGDB's")
    indices = [entry["invariant_factors"] for entry in check.result["claims"][0]["sets"]]
    seconds, memory = peer.result["cpu"], max(ours.megabytes, check.megabytes)
    ratios = ours.result["cpu"] / seconds, check.cpu / seconds, memory / peer.megabytes
    print_row(
        f"{name}, 2^{depth}",
        *map(format_run, (peer, ours, check)),
        ", ".join(f"{ratio:.2f}" for ratio in ratios),
        f"{len(indices)} and {len(peer.result['indices'])}",
        format_comparison(indices, peer.result["indices"]),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", nargs="+", choices=list(DEPTHS), default=list(DEPTHS))
    parser.add_argument("--depths", nargs="+", type=int, help="by default, three for each case")
    parser.add_argument("--repeats", type=int, default=3)
    help_text = "CMGDB starts from a uniform grid so many depths short of the last, or from one box"
    parser.add_argument("--leads", nargs="+", type=int, default=[8, 99], help=help_text)
    arguments = parser.parse_args()
    times = (f"{what}: CPU (wall)" for what in ("CMGDB", "Search", "Check"))
    ratios = "Ratios: search, check, memory"
    print_header("Case", *times, ratios, "Sets here and in CMGDB", "Non-trivial indices")
    with tempfile.TemporaryDirectory() as temporary_directory:
        for case in arguments.cases:
            for depth in arguments.depths or DEPTHS[case]:
                benchmark_case(case, depth, arguments, Path(temporary_directory) / "morse.json")


if __name__ == "__main__":
    runners = {"cmgdb": run_cmgdb, "ours": run_rigorous}
    if sys.argv[1:] and sys.argv[1] in runners:
        print(json.dumps(runners[sys.argv[1]](*sys.argv[2:])))
    else:
        main()
