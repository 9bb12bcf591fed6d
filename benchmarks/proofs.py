"""Time, memory and certificate size of the main proofs, through the command line.

    python benchmarks/proofs.py [PROBLEM.toml ...]

Times are wall times and include starting Python. `prove` includes its own run of the checker.
"""

import sys
import tempfile
from pathlib import Path

from measure import ROOT, print_header, print_row, run_cli

NAMES = ("henon-fixed-point", "henon-orbits", "henon-entropy", "henon-entropy-record")


def benchmark_proof(problem: Path, output_directory: Path) -> None:
    suffix = ".json" if problem.stem == "henon-fixed-point" else ".json.gz"
    certificate = output_directory / (problem.stem + suffix)
    prove_run = run_cli("prove", "--quiet", problem, "-o", certificate)
    verify_run = run_cli("verify", "--json", certificate)
    claims = verify_run.result["claims"]
    print_row(
        problem.stem,
        claims[0].get("lower_bound", f"{len(claims)} claims"),
        *(f"{run.wall:.1f} s, {run.megabytes:.0f} MB" for run in (prove_run, verify_run)),
        f"{certificate.stat().st_size / 1e6:.2f} MB",
    )


if __name__ == "__main__":
    print_header("Problem", "Result", "`prove`", "`verify`", "Certificate")
    problems = [Path(p).resolve() for p in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as temporary_directory:
        for problem_path in problems or [ROOT / "proofs" / f"{name}.toml" for name in NAMES]:
            benchmark_proof(problem_path, Path(temporary_directory))
