"""Prove the problem files again and rewrite certificates/.

    python proofs/rebuild.py [NAME ...]

With no names, every file in proofs/ is proved; those in proofs/long/ are not.
"""

import sys
from pathlib import Path

import series

import rigorous

PROOFS = Path(__file__).resolve().parent
CERTIFICATES = PROOFS.parent / "certificates"
MAX_UNCOMPRESSED_BYTES = 400_000


def rebuild_certificate(name: str) -> None:
    proof = rigorous.prove(PROOFS / f"{name}.toml")
    plain, compressed = CERTIFICATES / f"{name}.json", CERTIFICATES / f"{name}.json.gz"
    target, stale = (
        (plain, compressed) if len(bytes(proof)) <= MAX_UNCOMPRESSED_BYTES else (compressed, plain)
    )
    proof.save(target)
    stale.unlink(missing_ok=True)
    print(f"{target.name}: {proof!r}", flush=True)


if __name__ == "__main__":
    series.write_series(PROOFS / "series")
    for problem_name in sys.argv[1:] or sorted(path.stem for path in PROOFS.glob("*.toml")):
        rebuild_certificate(problem_name)
