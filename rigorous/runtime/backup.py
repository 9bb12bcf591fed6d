"""Keep a certificate that the checker has not confirmed, under a name that says so."""

import os
import shlex
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rigorous.core.errors import InputError
from rigorous.runtime.files import write_atomically
from rigorous.runtime.progress import logger

_MIN_EARLY_BACKUP_BYTES = 100_000
"""In bytes. A smaller certificate is checked in a moment."""


class CertificateBackup:
    """Writes `OUTPUT.unchecked` or `OUTPUT.rejected`; failing that, a temporary file."""

    def __init__(self, output: Path | None = None) -> None:
        self.output = output
        self.early_backup_path: Path | None = None

    @contextmanager
    def back_up_on_failure(self, text: bytes) -> Iterator[None]:
        """Keep `text` if the body is interrupted, or even if the process is killed during it."""
        try:
            if self.early_backup_path is None and len(text) > _MIN_EARLY_BACKUP_BYTES:
                self.early_backup_path = self._write_beside_output(text, "unchecked")
            yield
        except BaseException:
            self.save_unchecked(text)
            raise

    def save_unchecked(self, text: bytes) -> None:
        """Save the unverified certificate `text`, and log a warning that names the file."""
        path = self.early_backup_path or self._write_backup(text, "unchecked")
        self.early_backup_path = None
        if path is not None:
            logger.warning(
                "what the search found is kept in %s. It is no proof until "
                "`rigorous verify %s` accepts it; then rename it",
                path,
                shlex.quote(str(path)),
            )

    def save_rejected(self, text: bytes) -> str:
        """Save the rejected certificate `text`, and return a message that names the file."""
        self.remove_early_backup()
        path = self._write_backup(text, "rejected")
        kept = f" and the rejected certificate, which is kept in {path}" if path else ""
        return f"this is a fault of the prover; please report it with the problem{kept}"

    def remove_early_backup(self) -> None:
        """Remove the copy that was saved ahead of the check."""
        if self.early_backup_path is not None:
            with suppress(OSError):
                self.early_backup_path.unlink()
            self.early_backup_path = None

    def _write_backup(self, text: bytes, state: str) -> Path | None:
        return self._write_beside_output(text, state) or _write_temporary(text, state)

    def _write_beside_output(self, text: bytes, state: str) -> Path | None:
        if self.output is None:
            return None
        path, number = Path(f"{self.output}.{state}"), 1
        while os.path.lexists(path):  # An earlier run's backup must not be overwritten.
            number += 1
            path = Path(f"{self.output}.{number}.{state}")
        return _try_write(path, text)


def _write_temporary(text: bytes, state: str) -> Path | None:
    try:
        descriptor, name = tempfile.mkstemp(prefix="rigorous-", suffix=f".{state}")
    except OSError:
        return None
    os.close(descriptor)
    path = _try_write(Path(name), text)
    if path is None:
        os.unlink(name)
    return path


def _try_write(path: Path, text: bytes) -> Path | None:
    try:
        write_atomically(path, text)
    except InputError:
        return None
    return path
