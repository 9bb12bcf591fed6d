"""Write files atomically."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rigorous.core.errors import InputError

PathLike = str | os.PathLike[str]


def is_special_file(path: PathLike) -> bool:
    """Return whether `path` is a device or a pipe, which is written to and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def check_writable(path: PathLike) -> None:
    """Raise InputError if `path` cannot be written. Call it before a long computation."""
    with translate_os_errors(path):
        if Path(path).is_dir():
            raise InputError(f"cannot write {os.fspath(path)}: it is a directory")
        if is_special_file(path):
            if not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            return
        target = Path(os.path.realpath(path))
        directory = next(parent for parent in target.parents if parent.exists())
        if not directory.is_dir() or not os.access(directory, os.W_OK | os.X_OK):
            raise InputError(
                f"cannot write {os.fspath(path)}: {directory} is not a writable directory"
            )
        # stat() fails for a name that is too long, and for a symbolic link loop.
        for name in target.relative_to(directory).parts:
            with suppress(FileNotFoundError):
                (directory / name).stat()


def write_atomically(path: PathLike, data: bytes) -> None:
    """Write `data` to `path`, creating missing parent directories.

    Raises:
        InputError: The write failed. An existing file is then unchanged.
    """
    check_writable(path)
    with translate_os_errors(path):
        if is_special_file(path):
            Path(path).write_bytes(data)
        else:
            _replace_file(Path(os.path.realpath(path)), data)


@contextmanager
def translate_os_errors(path: PathLike) -> Iterator[None]:
    """Convert an OSError or ValueError into an InputError that names the output `path`."""
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"cannot write {os.fspath(path)}: {reason}") from None


def _replace_file(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary_path = target.with_name(f".rigorous-{os.urandom(6).hex()}.tmp")
    try:
        with temporary_path.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            temporary_path.chmod(target.stat().st_mode)
        temporary_path.replace(target)
    finally:
        temporary_path.unlink(missing_ok=True)
