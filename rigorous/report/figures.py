"""Selection of a certificate's figures, and the summary figure."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from rigorous.report import wording
from rigorous.report.arrays import to_floats
from rigorous.report.base import ClaimReport, Illustration, Result
from rigorous.report.plotting import parameter_ranges
from rigorous.report.plotting.figure import StyledFigure
from rigorous.report.plotting.layout import Heading, Panel, lay_out_figure
from rigorous.report.plotting.view import Coordinates
from rigorous.runtime.progress import logger

_MAX_PANELS = 6
_MAX_OVERLAID = 32
_MAX_REASON_LENGTH = 200
_MAX_QUOTATION_LENGTH = 1_500
"""The maximum number of characters of the checker's statement in a figure."""


def generate_illustrations(result: Result) -> Iterator[Illustration]:
    """Yield the figures of `result`: its system, overviews, and one proof per kind of claim.

    Of several parameter boxes with claims of one kind, only the first is drawn.
    """
    main_report = result.claims[0]
    yield from _try_illustrating("The system", result.system.create_illustrations, main_report)
    coordinates = result.system.coordinates
    if coordinates is None:
        return
    illustrate = partial(_illustrate_parameter_range, result, coordinates)
    overviews = _try_illustrating("The parameters", illustrate, main_report)
    yield from overviews
    illustrated_kinds, illustrated_proofs = set(), set()
    for report in result.claims:
        if report.kind in illustrated_kinds:
            continue
        illustrated_kinds.add(report.kind)
        illustrate = partial(report.create_illustrations, coordinates)
        claim_overviews = _try_illustrating("The claims", illustrate, report)
        yield from claim_overviews
        overviews += claim_overviews
        claim = report.indices[0]
        proof = result.get_supports(claim)[0]["proof"]
        if proof in illustrated_proofs:
            continue
        illustrated_proofs.add(proof)
        illustrate = partial(result.proofs[proof].create_illustrations, coordinates, claim)
        suffix = f" (proof {proof}, one of {len(result.proofs):,})" if result.proofs[1:] else ""
        for figure in _try_illustrating("The proof", illustrate, report):
            summary_count = 0 if overviews else figure.summary_count
            yield replace(figure, title=figure.title + suffix, summary_count=summary_count)


def _try_illustrating(
    subject: str, illustrate: Callable[[], list[Illustration]], report: ClaimReport
) -> list[Illustration]:
    """Call `illustrate`, and add the parameter box of `report` to the titles.

    An error yields a placeholder, because no result depends on a figure.
    """
    try:
        figures = illustrate()
    except Exception as error:
        return [report_drawing_error(subject, error)]
    if report.parameters:
        figures = [
            replace(figure, title=f"{figure.title}, for {report.scope}") for figure in figures
        ]
    # The summary has no titles per figure, so it shows only the parameter box of its headline.
    if report.parameters != report.result.claims[0].parameters:
        figures = [replace(figure, summary_count=0) for figure in figures]
    return figures


def report_drawing_error(title: str, error: Exception) -> Illustration:
    """Log `error` as a warning, and return a placeholder for the figure `title`."""
    reason = f"{type(error).__name__}: {error}"[:_MAX_REASON_LENGTH]
    logger.warning("a picture could not be drawn (%s): %s", title.lower(), reason)
    return Illustration(title, f"This picture could not be drawn ({reason}).", [])


def _illustrate_parameter_range(result: Result, coordinates: Coordinates) -> list[Illustration]:
    """Plot the parameter box of each proof, if the headline's claim has several proofs."""
    supports = result.get_supports(result.claims[0].indices[0])
    proofs = [result.proofs[support["proof"]] for support in supports]
    declared = result.certificate["system"].get("parameters", {})
    names = [name for name, value in declared.items() if isinstance(value, list)]
    if len(proofs) == 1 or not names:
        return []
    boxes = to_floats([[report.proof["parameters"][name] for name in names] for report in proofs])
    labels = wording.make_axis_labels(names, "parameter")
    panels: list[Panel] = [
        partial(parameter_ranges.draw_parameter_boxes, names=labels, boxes=boxes)
    ]
    stride = -(-len(proofs) // _MAX_OVERLAID)
    parts = {}
    for number in range(0, len(proofs), stride):
        cells = proofs[number].build_cells(coordinates)
        if cells is not None and cells.count:
            parts[number] = cells
    if parts:
        panels.append(
            partial(parameter_ranges.draw_cells_by_parameter, parts=parts, count=len(proofs))
        )
    caption = "Each part of the range has a proof of its own, and together they cover it."
    return [Illustration("The range of parameters", caption, panels, len(panels))]


def select_summary_panels(result: Result) -> tuple[list[Panel], list[Panel]]:
    """Return the square panels and the full-width strips that summarize `result`."""
    illustrations = list(generate_illustrations(result))
    panels = [panel for figure in illustrations for panel in figure.panels[: figure.summary_count]]
    strips = [strip for figure in illustrations for strip in figure.strips]
    return panels[:_MAX_PANELS], strips


def draw_summary(result: Result) -> StyledFigure:
    """Draw the summary panels of `result` below its headline, assurance level and assumptions."""
    panels, strips = select_summary_panels(result)
    try:
        return _lay_out_summary(result, panels, strips)
    except Exception as error:
        report_drawing_error("The summary", error)
        return _lay_out_summary(result, [], [])


def _lay_out_summary(result: Result, panels: list[Panel], strips: list[Panel]) -> StyledFigure:
    paragraphs = [
        _quote_lines(result.statement["setting"], "The system"),
        wording.LEVELS[result.level].meaning,
        *(f"•  {text}" for text in result.verdict.assumptions),
    ]
    if region := result.system.describe_assumed_region():
        paragraphs.append(region)
    if not panels or any(report.format_latex() is None for report in result.claims):
        paragraphs.append(
            _quote_lines(wording.list_conclusion_lines(result.statement), "The conclusion")
        )
    title = f"{result.level.capitalize()}: {result.headline}"
    heading = Heading(
        title, [wording.substitute_symbols(text) for text in paragraphs], result.level
    )
    footnote = f"Certificate SHA-256 {result.verdict.sha256}"
    return lay_out_figure(panels, strips, heading, footnote)


def _quote_lines(lines: list[str], noun: str) -> str:
    """Join `lines`, or omit them all: a truncated formula or number would change the meaning."""
    text = " ".join(line.strip() for line in lines)
    if len(text) > _MAX_QUOTATION_LENGTH:
        return f"{noun} is too long to print here; `rigorous verify` states it."
    return text
