"""The results of `verify` and `prove`. This module imports only the standard library."""

# Keeps inspect.signature() working on public functions whose types are imported lazily.
from __future__ import annotations

import json
import os
from collections.abc import Mapping
from copy import deepcopy
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rigorous import checker
from rigorous.certificate.text import compress_certificate
from rigorous.core.errors import InputError
from rigorous.runtime.files import PathLike
from rigorous.runtime.outputs import OutputKind, write_output
from rigorous.runtime.progress import report_checker_progress

if TYPE_CHECKING:
    from rigorous.problem.problem import ProblemLike
    from rigorous.report.plotting.figure import Figure


class Verdict:
    """The independent checker's result. It is true if the certificate is valid."""

    def __init__(
        self, checked: checker.Verdict, data: bytes, problem: ProblemLike | None = None
    ) -> None:
        self._checked, self._data, self._problem = checked, data, problem

    @property
    def valid(self) -> bool:
        """Whether the checker accepted the certificate."""
        return self._checked.valid

    @property
    def error(self) -> str | None:
        """For an invalid certificate, the failed condition and its location."""
        return self._checked.error

    @property
    def assurance(self) -> str | None:
        """`proved`, `conditional` or `combinatorial`."""
        return self._checked.assurance

    @property
    def assumptions(self) -> list[str]:
        """The unproved assumptions under which the claims hold."""
        return list(self._checked.assumptions)

    @property
    def system(self) -> dict[str, Any] | None:
        """The system that the claims refer to, in the certificate's format."""
        return deepcopy(self._checked.system)

    @property
    def claims(self) -> list[dict[str, Any]]:
        """The verified claims, in the certificate's format. They hold under `assumptions`."""
        return list(self._checked.claims)

    @property
    def final_state(self) -> list[Any] | None:
        """The box of the first `trajectory` claim as `flint.arb` balls, or None if there is none.

        There is a ball for each variable, which contains its side of the box.
        """
        boxes = [claim["box"] for claim in self.claims if claim["kind"] == "trajectory"]
        if not boxes:
            return None
        from rigorous.numerics.formula.balls import convert_side_to_ball

        return [convert_side_to_ball(Fraction(low), Fraction(high)) for low, high in boxes[0]]

    @property
    def theorem(self) -> str:
        """The claims as plain text, with their assurance level and assumptions."""
        return self._checked.theorem

    @property
    def sha256(self) -> str | None:
        """The hash of the certificate's JSON text, after any decompression."""
        return self._checked.sha256

    def as_json(self) -> dict[str, Any]:
        """Return the object that `rigorous verify --json` prints."""
        return self._checked.as_json()

    def plot(self, path: PathLike | None = None, *, problem: ProblemLike | None = None) -> Figure:
        """Return a Matplotlib figure of the verified claims.

        Args:
            path: A `.png`, `.svg` or `.pdf` file to save the figure to.
            problem: The problem of a certificate about data. With it, all the data are plotted,
                and not only the stored samples.

        Raises:
            NotProved: The certificate is invalid.
            InputError: `path` cannot be written, or `problem` does not match the certificate.
        """
        from rigorous.report import plot_summary

        return plot_summary(
            self._checked, self._data, path, problem=self._problem if problem is None else problem
        )

    def report(self, path: PathLike, *, problem: ProblemLike | None = None) -> None:
        """Write a report to `path`: an `.html`, `.tex`, `.png`, `.svg` or `.pdf` file.

        `problem` and the exceptions are as for `plot`.
        """
        from rigorous.report import write_report

        write_report(
            self._checked, self._data, path, problem=self._problem if problem is None else problem
        )

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return self.theorem if self.valid else f"Invalid: {self.error}"

    def __repr__(self) -> str:
        name = type(self).__name__
        if not self.valid:
            return f"<{name} invalid: {self.error}>"
        kinds = [claim["kind"] for claim in self.claims]
        counts = {kind: kinds.count(kind) for kind in kinds}
        listed = ", ".join(kind if n == 1 else f"{n} x {kind}" for kind, n in counts.items())
        count = len(self.assumptions)
        under = f", under {count} assumption{'s' * (count > 1)}" if count else ""
        return f"<{name} {self.assurance}{under}: {listed}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str | None:
        """Return the theorem and figure for a notebook, or None to make it display the text."""
        if not self.valid:
            return None
        try:
            from rigorous.report.loading import load_result
            from rigorous.report.page import render_notebook_output
        except ImportError:  # Verification also runs without third-party libraries.
            return None
        result = load_result(self._checked, self._data, self._problem)
        return render_notebook_output(result, str(self))


class Proof(Verdict):
    """A certificate that the prover found and the checker confirmed."""

    incomplete: str | None = None
    """If a limit stopped the search: which, and what is missing. The claims still hold."""
    remark: str | None = None
    """For samples: what was read, and how held-out samples fared. For the entropy of a formula or
    a flow: an estimate of its Lyapunov exponent. The checker has not seen it."""

    def __str__(self) -> str:
        return f"{self.theorem}\n\n{self.remark}" if self.remark else self.theorem

    @property
    def certificate(self) -> dict[str, Any]:
        """A fresh copy of the certificate, parsed."""
        parsed: dict[str, Any] = json.loads(self._data)
        return parsed

    def __bytes__(self) -> bytes:
        return self._data

    def save(self, path: PathLike) -> None:
        """Write the certificate atomically, compressed if the name ends in `.gz`.

        Raises:
            InputError: `path` is not writable, or is an existing file other than a certificate.
        """
        packed = os.fspath(path).lower().endswith(".gz")
        write_output(
            path, OutputKind.CERTIFICATE, compress_certificate(self._data) if packed else self._data
        )


def verify(
    certificate: Proof | PathLike | bytes | Mapping[str, Any], *, workers: int | None = None
) -> Verdict:
    """Run the independent checker.

    Args:
        certificate: A proof, a path, the bytes or JSON text of a file, or a parsed certificate.
        workers: The number of processes. The default is one per core.

    Returns:
        The verdict, which is false if the certificate is invalid.

    Raises:
        InputError: `certificate` cannot be read or has an unsupported type.
    """
    data = certificate_bytes(certificate)
    return Verdict(checker.verify_bytes(data, workers, report_checker_progress), data)


def certificate_bytes(certificate: Proof | PathLike | bytes | Mapping[str, Any]) -> bytes:
    if isinstance(certificate, Proof | bytes):
        return bytes(certificate)
    if isinstance(certificate, Mapping):
        try:
            return json.dumps(dict(certificate)).encode()
        except (TypeError, ValueError, RecursionError) as error:
            raise InputError(f"the certificate is not JSON data: {error}") from None
    if not isinstance(certificate, str | os.PathLike):
        raise InputError(f"a {type(certificate).__name__} is not a certificate")
    if isinstance(certificate, str) and certificate.lstrip().startswith("{"):
        return certificate.encode(errors="replace")
    try:
        with Path(certificate).open("rb") as stream:
            return stream.read(_LONGEST + 1)
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"cannot read {os.fspath(certificate)}: {reason}") from None


_LONGEST = 2**30
"""The checker refuses anything longer, so there is no need to read on."""
