"""A kind needs one registry entry, and an unregistered kind is still reported."""

from dataclasses import replace

import pytest

from rigorous.report.base import ClaimReport
from rigorous.report.figures import draw_summary
from rigorous.report.latex import render_latex
from rigorous.report.page import render_page
from rigorous.report.registry import REGISTRY
from tests.report.cases import load_case

KNOTS = {"kind": "knot-count", "paragraphs": [{"text": "f has exactly 7 knots.", "items": []}]}
STATEMENT = {"setting": ["Let f be the doubling."], "conclusions": [KNOTS]}


def make_unregistered_result(*parts):
    """The saddle's result, with the kinds of some parts changed to an unregistered one."""
    known = load_case("saddle")
    verdict = replace(known.verdict, statement=known.verdict.statement | STATEMENT)
    certificate = known.certificate
    if "claim" in parts:
        verdict = replace(verdict, claims=[{"kind": "knot-count", "count": 7}])
    if "proof" in parts:
        certificate["proofs"] = [{"kind": "knots"}]
    if "system" in parts:
        certificate["system"] = {"kind": "braid"}
    return replace(known, verdict=verdict, certificate=certificate)


@pytest.mark.parametrize("parts", [["claim"], ["system"], ["claim", "proof", "system"]])
def test_an_unregistered_kind_quotes_the_checker(parts):
    result = make_unregistered_result(*parts)
    figure = " ".join(text.get_text() for text in draw_summary(result).texts)
    for text in render_page(result), render_latex(result), figure:
        assert "f be the doubling" in text
        assert "has exactly 7 knots" in text


def test_known_claims_need_no_index_pair():
    html = render_page(make_unregistered_result("proof"))
    assert "<h3>Conley index" in html
    assert "<code>knots</code>" in html


def test_one_registry_entry_adds_a_kind(monkeypatch):
    class KnotCountReport(ClaimReport):
        def format_headline(self):
            return "Seven <knots>"

        def format_latex(self):
            return ["there are $7$ knots."]

    monkeypatch.setitem(REGISTRY.claims, "knot-count", KnotCountReport)
    result = make_unregistered_result("claim", "proof")
    assert "<h1>Seven &lt;knots&gt;</h1>" in render_page(result)
    assert "Then there are $7$ knots." in render_latex(result)
