import pytest

from rigorous.report.notation import ENVIRONMENT, HTML
from rigorous.report.wording import substitute_symbols
from tests.report.cases import ParsedPage, render_case, stub_result, verify_case


@pytest.mark.parametrize(
    ("case", "pictures"),
    [
        ("hexagonal", ["The samples and the complex", "The index pair"]),
        ("finite", ["Generators and their images"]),
        ("combinatorial", ["The stored part of the return map"]),
        ("family", ["The range of parameters"]),
        ("morse", ["The Morse sets and their graph"]),
        ("horseshoe-entropy.json", ["The index pair and its complex", "The automaton"]),
    ],
)
def test_a_page_is_complete_and_self_contained(case, pictures, tmp_path):
    verdict, html = verify_case(case)[0], render_case(tmp_path / "r.html", case)
    page, top = ParsedPage(html), ParsedPage(html[html.index("<body") : html.index("<h2>")]).text
    assert verdict.assurance in top
    for assumption in verdict.assumptions:
        assert substitute_symbols(assumption).replace("_t", "t") in top
    assert ("under the unproved assumptions" in page.text) == bool(verdict.assumptions)
    assert verdict.sha256 in page.text
    assert ("exit set included, all lie in [" in top) == bool(verdict.assumptions)
    assert ("theorem" in page.text.lower()) == (verdict.assurance != "combinatorial")
    for hypothesis in verdict.hypotheses:
        assert hypothesis["name"] in page.text
        assert hypothesis.get("margin", "") in page.text
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    assert set(pictures) <= {image["alt"] for image in images}
    assert all(image["src"].startswith("data:image/png") for image in images)
    assert not {tag for tag, _ in page.tags} & {"script", "link", "a", "iframe"}


def test_notes_are_text_and_are_marked_as_unchecked(tmp_path):
    title = '</q><script>alert("chaos")</script> & $x$'
    notes = {"title": title, "source": "a\ud800\u202e\nb" + "c" * 10_000}
    html = render_case(tmp_path / "r.html", "saddle", notes=notes)
    page = ParsedPage(html)
    assert "script" not in dict(page.tags)
    assert f"Unchecked title, no part of the result: {title}" in page.text
    assert page.text.count("chaos") == 1
    assert "a   bccc" in page.text
    assert "c" * 400 not in page.text


def render_claim_tables(claims):
    [report] = stub_result(claims).claims
    return ENVIRONMENT.get_template(report.template).render(report=report, notation=HTML)


def make_orbit(period, number):
    boxes = [[[f"{number}.{t}1", f"{number}.{t}2"]] * 2 for t in range(period)]
    return {"kind": "periodic-orbit", "period": period, "boxes": boxes}


def test_hundreds_of_orbits_are_all_listed_by_period():
    html = render_claim_tables([make_orbit(13 + number % 4, number) for number in range(316)])
    assert "Period 16: 79 orbits" in html
    assert "315.152" in html
    assert "more, listed" not in html


def test_tables_are_bounded_and_count_omitted_rows():
    html = render_claim_tables([make_orbit(16, number) for number in range(5_000)])
    assert len(html) < 600_000
    assert f"and {5_000 - html.count('<tr><td>16'):,} more" in html


def test_morse_sets_that_are_not_empty_come_first():
    unknown = {"box": [["0", "1"]], "betti": None, "invariant_factors": None}
    known = unknown | {"betti": [1, 0], "invariant_factors": [["x+1"], []]}
    claim = {"kind": "morse-graph", "sets": [unknown] * 400 + [known], "edges": [[0, 400]]}
    displayed, folded = render_claim_tables([claim]).split("<details>")
    assert "M400" in displayed
    assert "may be empty" not in displayed
    assert "400 sets that may be empty" in folded
    assert "is not empty" not in folded


def test_a_trivial_index_headline_allows_an_empty_set():
    assert "perhaps empty" in stub_result([{"kind": "conley-index", "nontrivial": False}]).headline


def test_a_sentence_escapes_its_text_and_values_exactly_once():
    formula, plain = HTML.format_formula("a<b", {}), "<i>"
    sentence = HTML.render_sentence(t"if {formula} & {plain}")
    assert sentence == "if <code>a&lt;b</code> &amp; &lt;i&gt;"
