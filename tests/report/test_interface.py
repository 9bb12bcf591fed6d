import gzip
import json
import subprocess
import sys

import matplotlib
import pytest

from rigorous import checker
from rigorous.cli import main
from rigorous.core.errors import InputError, NotProved
from rigorous.report import plot_summary, write_report
from rigorous.runtime.outputs import get_report_kind
from tests.checker.examples import EXAMPLES
from tests.report.cases import verify_case

SIGNATURES = {"html": b"<!DOCTYPE", "tex": b"%", "png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}


@pytest.mark.parametrize("suffix", SIGNATURES)
def test_output_is_independent_of_date_settings_and_compression(suffix, tmp_path, monkeypatch):
    verdict, data = verify_case("saddle")
    first, second = tmp_path / f"a.{suffix}", tmp_path / f"b.{suffix.upper()}"
    write_report(verdict, data, first)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "savefig.bbox": "tight"}):
        write_report(verdict, gzip.compress(data), second)
    assert first.read_bytes().startswith(SIGNATURES[suffix])
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize("name", ["report", "report.txt", "report.html.gz"])
def test_other_formats_are_refused(name):
    with pytest.raises(InputError, match=r"must end in \.html"):
        get_report_kind(name)


@pytest.mark.parametrize("suffix", SIGNATURES)
def test_an_invalid_certificate_writes_no_report(suffix, tmp_path):
    certificate = EXAMPLES["saddle"]()
    certificate["proofs"][0]["pair"]["exit"] = []
    data, path = json.dumps(certificate).encode(), tmp_path / f"old.{suffix}"
    path.touch()
    with pytest.raises(NotProved, match="isolation"):
        write_report(checker.verify_bytes(data, 1), data, path)
    assert path.read_bytes() == b""


@pytest.mark.parametrize(
    "other", [verify_case("source")[1], b"\x1f\x8b damaged"], ids=["valid", "not"]
)
def test_a_verdict_rejects_data_with_another_hash(other):
    with pytest.raises(InputError, match="another certificate"):
        plot_summary(verify_case("saddle")[0], other)


def test_the_command_writes_a_report(tmp_path):
    verdict, data = verify_case("saddle")
    (tmp_path / "c.json").write_bytes(data)
    assert main(["report", str(tmp_path / "c.json"), "-o", str(tmp_path / "c.tex")]) == 0
    assert verdict.sha256 in (tmp_path / "c.tex").read_text()


def test_libraries_load_only_when_needed_and_pyplot_never(tmp_path):
    (tmp_path / "c.json").write_bytes(verify_case("saddle")[1])
    script = """
import sys, rigorous
verdict = rigorous.verify("c.json")
assert not {"numpy", "matplotlib", "jinja2"} & set(sys.modules)
assert verdict.plot()._repr_png_().startswith(b"\\x89PNG")
assert "matplotlib.pyplot" not in sys.modules
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr
