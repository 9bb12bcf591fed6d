"""The handlers of the subcommands. Each takes the parsed arguments and returns an exit status."""

import json
import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

import rigorous
from rigorous.core.errors import InputError, NotProved
from rigorous.runtime.backup import CertificateBackup
from rigorous.runtime.executor import validate_worker_count
from rigorous.runtime.files import check_writable, is_special_file, write_atomically
from rigorous.runtime.outputs import (
    OutputKind,
    check_output,
    get_plot_kind,
    get_report_kind,
    has_content,
    is_same_file,
)
from rigorous.runtime.progress import ActivityEvent, emit_event, logger, report_checker_progress

if TYPE_CHECKING:
    from rigorous.results import Proof


def run_prove(arguments: Namespace) -> int:
    """Prove `arguments.problem`, print the theorem, and write the certificate and the report."""
    from rigorous.prover import prove_with_backup

    problem = rigorous.Problem.from_file(arguments.problem)
    output = arguments.output
    if output is not None:
        check_output(output, OutputKind.CERTIFICATE, problem.input_paths)
    if arguments.report:
        check_output(arguments.report, get_report_kind(arguments.report), problem.input_paths)
        if output and is_same_file(arguments.report, output):
            raise InputError(f"the report would overwrite the certificate, {output}")
    backup = CertificateBackup(Path(output) if output and not is_special_file(output) else None)
    try:
        proof = prove_with_backup(problem, arguments.workers, arguments.scheduler, backup)
    except NotProved as failure:
        if failure.partial is None:
            raise
        message = _save_partial_result(failure.partial, output, backup)
        raise NotProved(f"{failure}. {message}") from None
    if output:
        _save_proof(proof, output, backup)
        logger.info("wrote %s", output)
    if arguments.json:
        incomplete = {"incomplete": proof.incomplete} if proof.incomplete else {}
        print(json.dumps(proof.as_json() | incomplete))
    else:
        print(proof)
    if arguments.report:
        proof.report(arguments.report)
    return 0


def _save_proof(proof: Proof, output: str, backup: CertificateBackup) -> None:
    with backup.back_up_on_failure(bytes(proof)):
        proof.save(output)
    backup.remove_early_backup()


def _save_partial_result(proof: Proof, output: str | None, backup: CertificateBackup) -> str:
    """Save `proof` under an unused name, since an existing certificate may be stronger."""
    if not output:
        return "The checker confirmed that weaker result; with -o it would have been written"
    if not is_special_file(output):
        output = _find_unused_path(Path(output))
    _save_proof(proof, output, backup)
    return f"The checker confirmed that weaker result, and it is written to {output}"


def _find_unused_path(requested_path: Path) -> str:
    path, number = requested_path, 0
    while os.path.lexists(path):
        number += 1
        path = requested_path.with_name(f"partial-{number}-{requested_path.name}")
    return str(path)


def run_verify(arguments: Namespace) -> int:
    """Run the checker on `arguments.certificates`."""
    from rigorous.checker import main

    validate_worker_count(arguments.workers)
    options = ["--json"] if arguments.json else []
    if arguments.workers:
        options += ["--workers", str(arguments.workers)]
    return main([*options, "--", *arguments.certificates], report_checker_progress)


def run_suggest(arguments: Namespace) -> int:
    """Propose a problem file for the time series in `arguments.data`."""
    from rigorous.diagnostics.suggest.command import run_suggest

    return run_suggest(
        arguments.data, arguments.output, arguments.plot, arguments.set, arguments.force
    )


def run_diagnostic(arguments: Namespace) -> int:
    """Run `audit` or `sweep`, as `arguments.command` selects, on `arguments.problem`."""
    problem = rigorous.Problem.from_file(arguments.problem)
    if arguments.plot is not None:
        check_output(arguments.plot, get_plot_kind(arguments.plot), problem.input_paths)
    result = rigorous.audit(problem) if arguments.command == "audit" else rigorous.sweep(problem)
    print(json.dumps(result.as_json()) if arguments.json else result)
    if arguments.plot:
        result.plot(arguments.plot)
    return 0


def run_report(arguments: Namespace) -> int:
    """Verify `arguments.certificate`, and write its report to `arguments.output`."""
    problem = rigorous.Problem.from_file(arguments.problem) if arguments.problem else None
    input_paths = [arguments.certificate, *(problem.input_paths if problem else ())]
    check_output(arguments.output, get_report_kind(arguments.output), input_paths)
    verdict = rigorous.verify(Path(arguments.certificate), workers=arguments.workers)
    if not verdict:
        print(verdict, file=sys.stderr)
        return 2 if verdict._checked.unusable else 1
    emit_event(ActivityEvent("writing the report"))
    verdict.report(arguments.output, problem=problem)
    return 0


def run_example(arguments: Namespace) -> int:
    """Write the bundled problem `arguments.name`, or list the examples if that is None."""
    from rigorous import bundled

    if arguments.name is None:
        for name, title in bundled.read_example_titles().items():
            print(f"{name:24}{title}")
        return 0
    text = bundled.read_example(arguments.name)
    output = Path(arguments.output or f"{arguments.name}.toml")
    check_writable(output)
    if has_content(output) and output.read_bytes() != text:
        raise InputError(f"{output} exists already; remove it or choose another name with -o")
    write_atomically(output, text)
    print(f"Wrote {output}. Next: rigorous prove {output} -o {output.with_suffix('.json')}")
    return 0


def run_checker(arguments: Namespace) -> int:
    """Write the checker as a single script to `arguments.output`."""
    from rigorous.bundled import build_single_file_checker
    from rigorous.results import certificate_bytes

    input_paths = [Path(arguments.certificate)] if arguments.certificate else []
    check_output(arguments.output, OutputKind.CHECKER, input_paths)
    certificate = certificate_bytes(input_paths[0]) if input_paths else None
    write_atomically(arguments.output, build_single_file_checker(certificate).encode())
    example = arguments.certificate or "CERT"
    print(f"Wrote {arguments.output}. Run it as: python {arguments.output} {example}")
    return 0
