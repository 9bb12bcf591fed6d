"""The cost of an entropy proof by covering relations, against its number of sets.

    python benchmarks/coverings.py [MAX_SETS]

The search for the Hénon map is run once, from a coarser start than usual. Each time that its graph
has grown by half or more, the certificate is made and checked. Times are CPU times in one process,
and the search's is from its start.
"""

import sys
import time

from measure import ROOT, print_header, print_row

from rigorous.certificate.assembly import assemble_certificate
from rigorous.certificate.text import compress_certificate, serialize_certificate
from rigorous.checker import verify_bytes
from rigorous.goals.entropy.coverings.encoding import build_covering_proof
from rigorous.goals.entropy.coverings.levels import RefinementSchedule
from rigorous.problem.problem import as_problem
from rigorous.runtime.budget import Budget
from rigorous.search.growth_estimate import estimate_growth


def benchmark_coverings(max_sets: int) -> None:
    system = as_problem(ROOT / "proofs/long/henon-entropy-coverings.toml").system
    search_seconds, set_count, resumed = 0.0, 0, time.process_time()
    for stage in RefinementSchedule(
        estimate_growth(system), Budget.from_limits(1e6), threshold=1e-3
    ):
        if stage.graph is None or len(stage.graph.sets) < 1.5 * set_count:
            continue
        set_count = len(stage.graph.sets)
        text = serialize_certificate(
            assemble_certificate(system, [[build_covering_proof({}, stage.graph)]], None)
        )
        paused = time.process_time()
        search_seconds += paused - resumed
        verdict = verify_bytes(text, 1)
        check_seconds = time.process_time() - paused
        if not verdict:
            raise SystemExit(verdict.error)
        size = len(compress_certificate(text))
        print_row(
            f"{set_count:,}",
            f"{stage.graph.subdivision_counts.sum():,}",
            verdict.claims[0]["lower_bound"],
            f"{search_seconds:.1f} s",
            f"{check_seconds:.1f} s",
            f"{size / 1e6:.2f} MB",
            f"{1e3 * search_seconds / set_count:.1f} ms, "
            f"{1e3 * check_seconds / set_count:.1f} ms, {size / set_count:.0f} B",
        )
        if set_count >= max_sets:
            return
        resumed = time.process_time()


if __name__ == "__main__":
    print_header(
        "Sets", "Parts", "Bound", "Search", "Check", "Certificate", "Per set: search, check, size"
    )
    benchmark_coverings(int(sys.argv[1]) if sys.argv[1:] else 2500)
