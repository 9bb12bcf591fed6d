"""How the Hénon entropy proof grows with the number of cells.

    python benchmarks/scaling.py

The search is `prove` without its run of the checker. Times are wall times on all cores.
"""

import json
import re
import sys
import tempfile
from pathlib import Path

from measure import ROOT, print_header, print_row, run_cli, run_python

SPACINGS = ("0.00128", "0.00064", "0.00032", "0.00016")


def run_search(spacing: str, output: str) -> None:
    from rigorous.certificate.text import compress_certificate
    from rigorous.problem.problem import Problem
    from rigorous.prover import search_certificate
    from rigorous.runtime.workers import open_executor

    text = (ROOT / "proofs" / "henon-entropy-record.toml").read_text(encoding="utf-8")
    text = re.sub(r"(?m)^at_least.*", "", re.sub(r"(?m)^spacing.*", f"spacing = {spacing}", text))
    with open_executor() as executor:
        Path(output).write_bytes(
            compress_certificate(search_certificate(Problem.from_toml(text), executor))
        )


def count_cells(certificate: Path) -> int:
    import gzip

    pair = json.loads(gzip.decompress(certificate.read_bytes()))["proofs"][0]["pair"]
    return (len(pair["exit"]) + sum(len(piece["cells"]) for piece in pair["pieces"])) // 2


def main() -> None:
    print_header(
        "Cells in N", "Bound", "Search", "Check", "Certificate", "Per cell: search, check, size"
    )
    with tempfile.TemporaryDirectory() as temporary_directory:
        certificate = Path(temporary_directory) / "proof.json.gz"
        for spacing in SPACINGS:
            runs = (
                run_python(__file__, spacing, certificate),
                run_cli("verify", "--json", certificate),
            )
            cells, size = count_cells(certificate), certificate.stat().st_size
            print_row(
                f"{cells:,}",
                runs[1].result["claims"][0]["lower_bound"],
                *(f"{run.wall:.1f} s, {run.megabytes:.0f} MB" for run in runs),
                f"{size / 1e6:.2f} MB",
                "".join(f"{run.wall / cells * 1e6:.0f} µs, " for run in runs)
                + f"{size / cells:.1f} B",
            )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        run_search(*sys.argv[1:])
    else:
        main()
