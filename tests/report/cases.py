"""Certificates to report on, each with its verdict."""

from html.parser import HTMLParser
from pathlib import Path

from rigorous import checker
from rigorous.report import write_report
from rigorous.report.base import Result
from rigorous.report.loading import load_result
from rigorous.report.registry import REGISTRY
from tests.checker.build import encode_json
from tests.checker.examples import EXAMPLES

ROOT = Path(__file__).parents[2]
RELEASED = "../tests/certificate/released/1"
NOTATIONS = [f"{RELEASED}/proved-{name}.json" for name in ("angles", "jumps", "derived-functions")]


def verify_case(case, **changes):
    """`case` is the name of a small example, a file in certificates/, or a certificate."""
    if isinstance(case, str) and case not in EXAMPLES:
        data = (ROOT / "certificates" / case).read_bytes()
    else:
        data = encode_json((EXAMPLES[case]() if isinstance(case, str) else case) | changes)
    verdict = checker.verify_bytes(data, 1)
    assert verdict.valid, verdict.error
    return verdict, data


def load_case(case, problem=None):
    return load_result(*verify_case(case), problem)


def stub_result(claims):
    """Return an unverified result with `claims`, for testing their rendering."""
    return Result(checker.Verdict(True, claims=claims), {"system": {"kind": "unknown"}}, REGISTRY)


def render_case(path, case, **changes):
    write_report(*verify_case(case, **changes), path)
    return path.read_text(encoding="utf-8")


class ParsedPage(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data
