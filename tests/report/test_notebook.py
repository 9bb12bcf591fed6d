"""The HTML representation of a verdict, which a notebook displays."""

import base64
import sys

import pytest

from rigorous import Proof, verify
from rigorous.report.plotting import index_pair
from tests.report.cases import ParsedPage, verify_case


@pytest.mark.parametrize("case", ["saddle", "conditional"])
def test_a_verdict_displays_its_theorem_and_figure(case):
    verdict = verify(verify_case(case)[1], workers=1)
    page = ParsedPage(verdict._repr_html_())
    assert page.text.strip() == verdict.theorem
    [source] = [attributes["src"] for tag, attributes in page.tags if tag == "img"]
    assert base64.b64decode(source.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")


def test_a_drawing_error_leaves_the_escaped_text(monkeypatch, drawing_errors):
    monkeypatch.setattr(index_pair, "fill_cells", None)
    proof = Proof(*verify_case("saddle"))
    proof.remark = "Read <script>alert(1)</script>.csv"
    page = ParsedPage(proof._repr_html_())
    assert page.text.strip() == f"{proof.theorem}\n\n{proof.remark}"
    assert [tag for tag, _ in page.tags] == ["div", "pre"]
    assert len(drawing_errors) == 1
    drawing_errors.clear()


def test_an_invalid_verdict_falls_back_to_text():
    assert verify(b"{}", workers=1)._repr_html_() is None


def test_missing_libraries_fall_back_to_text(monkeypatch):
    monkeypatch.setitem(sys.modules, "rigorous.report.page", None)
    assert Proof(*verify_case("saddle"))._repr_html_() is None
