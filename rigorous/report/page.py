"""HTML output: the self-contained report page, and the fragment that a notebook displays."""

import base64
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from rigorous.core.version import VERSION
from rigorous.report import wording
from rigorous.report.base import Illustration, ProofReport, Result
from rigorous.report.figures import (
    generate_illustrations,
    report_drawing_error,
    select_summary_panels,
)
from rigorous.report.notation import ENVIRONMENT, HTML
from rigorous.report.plotting.layout import lay_out_figure

_IMAGE_WIDTH_PIXELS = 1_400
_MAX_IMAGE_BYTES = 220_000
"""A larger image is rendered again at a lower resolution."""
_SYMBOLS = {"epsilon": "ε", "delta": "δ", "eta": "η", "alpha": "α", "beta": "β", "Z2": "Z₂"}


def render_page(result: Result) -> str:
    """Return the report of `result` as an HTML document without scripts or external resources."""
    proofs_by_kinds: dict[tuple[str, ...], list[ProofReport]] = defaultdict(list)
    for proof in result.proofs:
        proofs_by_kinds[proof.kinds].append(proof)
    return ENVIRONMENT.get_template("page.html").render(
        result=result,
        level=wording.LEVELS[result.level],
        statement=result.statement,
        notes=wording.sanitize_notes(result.certificate),
        figures=list(_render_figures(generate_illustrations(result), result.level)),
        hypotheses=[
            hypothesis | {"detail": _substitute_names(hypothesis["detail"])}
            for hypothesis in result.verdict.hypotheses
        ],
        proofs_by_kinds=proofs_by_kinds,
        reports=result.claims[: wording.MAX_CLAIM_GROUPS],
        scope_remarks=wording.list_scope_remarks([report.scope for report in result.claims]),
        notation=HTML,
        version=VERSION,
    )


def render_notebook_output(result: Result, theorem: str) -> str:
    """Return an HTML fragment with the text `theorem` and the summary panels of `result`."""
    panels, strips = select_summary_panels(result)
    summary = Illustration(result.headline, "", panels, strips=strips)
    [(_, image)] = _render_figures([summary], result.level)
    template = ENVIRONMENT.get_template("notebook.html")
    return template.render(result=result, theorem=theorem, image=image)


def _substitute_names(text: str) -> str:
    """Replace the ASCII names of constants in `text` with their symbols."""
    return re.sub(r"\w+", lambda word: _SYMBOLS.get(word[0], word[0]), text)


def _render_figures(
    illustrations: Iterable[Illustration], level: str
) -> Iterator[tuple[Illustration, str | None]]:
    """Yield each illustration with its base64 PNG, or with None if it has no image."""
    for illustration in illustrations:
        try:
            yield illustration, _encode_image(illustration, level)
        except Exception as error:
            yield report_drawing_error(illustration.title, error), None


def _encode_image(illustration: Illustration, level: str) -> str | None:
    if not illustration.panels and not illustration.strips:
        return None
    footnote = f"assurance: {level}"
    figure = lay_out_figure(illustration.panels, illustration.strips, footnote=footnote)
    dpi = _IMAGE_WIDTH_PIXELS / figure.get_figwidth()
    png = figure.render_png(round(dpi))
    if len(png) > _MAX_IMAGE_BYTES:
        scale = max(0.55, (_MAX_IMAGE_BYTES / len(png)) ** 0.6)
        png = figure.render_png(round(dpi * scale))
    return base64.b64encode(png).decode()
