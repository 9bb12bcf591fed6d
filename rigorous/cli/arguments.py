"""The subcommands and their options."""

import argparse
from collections.abc import Callable, Sequence

from rigorous.cli import commands
from rigorous.core.version import VERSION

_EXIT_STATUS_HELP = (
    "Exit status: 0 proved, valid or done; 1 not proved, or invalid; "
    "2 unusable input, or any other error."
)
_REPORT_SUFFIXES = ".html, .tex, .png, .svg or .pdf"
_PLOT_SUFFIXES = ".png, .svg or .pdf"


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """Parse `argv`. The result's `run` is the subcommand's handler, which takes the result."""
    parser = argparse.ArgumentParser(
        prog="rigorous",
        description="Computer-assisted proofs in dynamics.",
        epilog=_EXIT_STATUS_HELP,
    )
    parser.add_argument("--version", action="version", version=f"rigorous {VERSION}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def add_command(
        name: str, run: Callable[[argparse.Namespace], int], summary: str
    ) -> argparse.ArgumentParser:
        sub = subparsers.add_parser(
            name, help=summary, description=summary, epilog=_EXIT_STATUS_HELP
        )
        sub.set_defaults(run=run, command=name, quiet=False, animated=False)
        return sub

    subparser = add_command(
        "prove", commands.run_prove, "search for a proof, check it, and write its certificate"
    )
    subparser.add_argument("problem", metavar="PROBLEM.toml")
    subparser.add_argument(
        "-o", "--output", metavar="CERT", help="a .json or .json.gz file to write"
    )
    subparser.add_argument(
        "--report", metavar="OUT", help=f"also write a report: {_REPORT_SUFFIXES}"
    )
    subparser.add_argument("--json", action="store_true", help="print the verdict as JSON")
    _add_workers(subparser)
    subparser.add_argument("--scheduler", metavar="ADDRESS", help="use an existing Dask cluster")

    subparser = add_command(
        "verify", commands.run_verify, "run the independent checker and print the theorem"
    )
    subparser.add_argument("certificates", nargs="+", metavar="CERT")
    subparser.add_argument(
        "--json", action="store_true", help="print one JSON object a certificate"
    )
    _add_workers(subparser)

    subparser = add_command(
        "suggest", commands.run_suggest, "study a time series and write a problem file for it"
    )
    subparser.add_argument("data", nargs="+", metavar="DATA")
    subparser.add_argument(
        "-o", "--output", metavar="PROBLEM.toml", help="default: print the problem"
    )
    subparser.add_argument(
        "--plot", metavar="OUT", help=f"draw the series and the return map: {_PLOT_SUFFIXES}"
    )
    subparser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a [data] key that says how to read the file, such as columns=2",
    )
    subparser.add_argument("--force", action="store_true", help="replace an existing problem file")
    subparser.set_defaults(animated=True)

    for name, summary in (
        ("audit", "test each hypothesis of the witness construction"),
        ("sweep", "show over which epsilon the complex and the index persist"),
    ):
        subparser = add_command(name, commands.run_diagnostic, summary)
        subparser.add_argument("problem", metavar="PROBLEM.toml")
        subparser.add_argument("--json", action="store_true", help="print the result as JSON")
        subparser.add_argument(
            "-o", "--plot", metavar="OUT", help=f"also draw it: {_PLOT_SUFFIXES}"
        )

    subparser = add_command("report", commands.run_report, "verify a certificate, then write it up")
    subparser.add_argument("certificate", metavar="CERT")
    subparser.add_argument("-o", "--output", required=True, metavar="OUT", help=_REPORT_SUFFIXES)
    subparser.add_argument(
        "--problem", metavar="PROBLEM.toml", help="also draw all of this problem's data"
    )
    _add_workers(subparser)

    subparser = add_command(
        "example", commands.run_example, "write out a bundled problem file, or list them"
    )
    subparser.add_argument("name", nargs="?", metavar="NAME")
    subparser.add_argument("-o", "--output", metavar="PROBLEM.toml", help="default: NAME.toml")

    subparser = add_command(
        "checker", commands.run_checker, "write the checker as one file that runs on a bare Python"
    )
    subparser.add_argument("-o", "--output", required=True, metavar="CHECKER.py")
    subparser.add_argument(
        "--for", dest="certificate", metavar="CERT", help="only the code that this one needs"
    )
    for name in ("prove", "verify", "suggest", "audit", "sweep", "report"):
        subparsers.choices[name].add_argument(
            "-q", "--quiet", action="store_true", help="show no progress"
        )
    return parser.parse_args(argv)


def _add_workers(subparser: argparse.ArgumentParser) -> None:
    subparser.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: all cores)"
    )
