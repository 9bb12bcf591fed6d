"""The verified result as a LaTeX fragment for an article."""

from rigorous.checker.kernel.theorem import list_conventions
from rigorous.report import typeset, wording
from rigorous.report.base import ClaimReport, Result
from rigorous.report.notation import LATEX


def render_latex(result: Result) -> str:
    """Return the statement of `result` as ASCII LaTeX, with its assumptions and hash."""
    requirements, opening, closing = _select_environment(result.level)
    lines = [f"% Needs {requirements}."]
    lines += [
        f"% Unchecked label, no part of the result ({key}): {typeset.escape_text(note)}"
        for key, note in wording.sanitize_notes(result.certificate).items()
    ]
    setting, claims = _format_setting_and_claims(result)
    lines += [opening, *setting, *_format_assumptions(result), *claims, closing]
    lines += [
        "",
        r"\noindent This rests on a certificate, which \texttt{rigorous verify} has confirmed.",
        "The SHA-256 of its JSON text is",
        rf"\begin{{center}}\footnotesize\texttt{{{result.verdict.sha256}}}\end{{center}}",
    ]
    lines += [
        typeset.escape_text(f"{name}: {value}.")
        for name, value in result.system.summarize_evidence()
    ]
    return "\n".join(lines) + "\n"


def _select_environment(level: str) -> tuple[str, str, str]:
    """Return the preamble requirements and the opening and closing lines for `level`."""
    packages = r"\usepackage{amsmath,amssymb}"
    remark = f"computer-assisted; assurance: {level}"
    if level == "combinatorial":
        heading = rf"\textbf{{{wording.LEVELS[level].noun}}} ({remark})."
        return packages, r"\begin{trivlist}\item " + heading, r"\end{trivlist}"
    requirements = packages + r" and \newtheorem{theorem}{Theorem}"
    return requirements, rf"\begin{{theorem}}[{remark}]", r"\end{theorem}"


def _format_setting_and_claims(result: Result) -> tuple[list[str], list[str]]:
    """Quote the checker throughout if any part has no LaTeX, so that symbols stay consistent."""
    setting = result.system.format_latex()
    reports = result.claims[: wording.MAX_CLAIM_GROUPS]
    if setting is None or any(report.format_latex() is None for report in reports):
        conclusions = wording.list_conclusion_lines(result.statement)
        return [_format_quotation(result.statement["setting"])], [_format_quotation(conclusions)]
    setting = [*setting, *map(typeset.format_prose, list_conventions(result.verdict.hypotheses))]
    statements = [statement for report in reports for statement in _format_statements(report)]
    opening = "Then, under those assumptions," if result.verdict.assumptions else "Then"
    if len(statements) == 1:
        return setting, [f"{opening} {statements[0]}"]
    capitalised = [statement[0].upper() + statement[1:] for statement in statements]
    lines = [f"{opening} the following hold.", *_format_list("enumerate", capitalised)]
    return setting, lines + wording.list_scope_remarks([report.scope for report in result.claims])


def _format_statements(report: ClaimReport) -> list[str]:
    """Return the statements of `report`, with its parameter box and its consequences."""
    system = report.result.system
    *statements, last = report.format_latex() or [""]
    statements.append("\n".join([last, *system.describe_consequences(report, LATEX)]))
    scope = " and ".join(
        rf"${system.names[name]} \in {typeset.format_box([side])}$"
        for name, side in report.parameters.items()
    )
    prefix = f"for every {scope}, " if scope else ""
    return [prefix + statement for statement in statements]


def _format_quotation(lines: list[str]) -> str:
    rows = [rf"\texttt{{{typeset.escape_text(line.strip())}}}" for line in lines]
    return typeset.format_block(rows, "lines", max_count=len(rows)).lstrip()


def _format_assumptions(result: Result) -> list[str]:
    if not result.verdict.assumptions:
        return []
    lines = [r"Assume the following, which is \textbf{not proved}."]
    lines += _format_list(
        "itemize", [typeset.format_prose(text) for text in result.verdict.assumptions]
    )
    region = result.system.describe_assumed_region()
    return [*lines, typeset.format_prose(region)] if region else lines


def _format_list(environment: str, items: list[str]) -> list[str]:
    return [
        rf"\begin{{{environment}}}",
        *(rf"\item {item}" for item in items),
        rf"\end{{{environment}}}",
    ]
