"""Reports and figures of a verified certificate. Third-party libraries load on first use."""

from pathlib import Path
from typing import TYPE_CHECKING

from rigorous import checker
from rigorous.runtime.files import PathLike, write_atomically
from rigorous.runtime.outputs import check_output, get_report_kind

if TYPE_CHECKING:
    from rigorous.problem.problem import ProblemLike
    from rigorous.report.plotting.figure import Figure

__all__ = ["plot_summary", "write_report"]


def write_report(
    verdict: checker.Verdict, data: bytes, path: PathLike, *, problem: ProblemLike | None = None
) -> None:
    """Write a report of a certificate.

    Args:
        verdict: The checker's verdict on `data`.
        data: The bytes of the certificate.
        path: The output file. Its suffix selects the format.
        problem: A problem whose data contain the stored samples. All its data are plotted.

    Raises:
        NotProved: `verdict` is invalid.
        InputError: The suffix is unsupported, or `data` or `problem` does not match `verdict`.
    """
    from rigorous.report.latex import render_latex
    from rigorous.report.loading import load_result
    from rigorous.report.page import render_page

    check_output(path, get_report_kind(path))
    if render := {".html": render_page, ".tex": render_latex}.get(Path(path).suffix.lower()):
        write_atomically(path, render(load_result(verdict, data, problem)).encode())
    else:
        plot_summary(verdict, data, path, problem=problem)


def plot_summary(
    verdict: checker.Verdict,
    data: bytes,
    path: PathLike | None = None,
    *,
    problem: ProblemLike | None = None,
) -> Figure:
    """Return the summary figure, and save it if `path` is given. See `write_report`."""
    from rigorous.report.figures import draw_summary
    from rigorous.report.loading import load_result
    from rigorous.report.plotting.figure import save_figure

    return save_figure(draw_summary(load_result(verdict, data, problem)), path)
