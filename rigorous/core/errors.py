"""The exceptions for invalid input and for a failed search."""

from collections.abc import Sequence
from copy import copy
from enum import Enum, auto
from typing import Any, ClassVar, Self


class InputError(ValueError):
    """The problem, a data file or an argument is invalid. The command exits with status 2."""


class Cause(Enum):
    """The category of a failed search. It selects the advice, so no code inspects a message."""

    UNSPECIFIED = auto()
    RESOLUTION = auto()
    """The cells are too coarse or too fine, or the samples are too sparse for them."""
    NOT_A_MAP = auto()
    """The samples do not determine a continuous nonlinear map."""


class NotProved(Exception):
    """No proof was found. The message says which check failed, where, and what to try."""

    partial: Any = None
    """A verified `Proof` of less than the goal, if a resource limit stopped a search that had one.
    """
    advice: str | None = None
    """What the user can change. The message ends with it."""
    cause = Cause.UNSPECIFIED
    is_primary: ClassVar[bool] = False
    """Whether it is reported in preference to the failures of other attempts."""

    def __init__(
        self, reason: str = "", advice: str | None = None, *, cause: Cause | None = None
    ) -> None:
        super().__init__(reason)
        self.reason, self.advice = reason, advice
        self.cause = cause or self.cause

    def __str__(self) -> str:
        return f"{self.reason}; {self.advice}" if self.advice else self.reason

    def __reduce__(self) -> tuple[Any, ...]:
        """Copy and pickle by attributes, whatever the constructor of a subclass takes."""
        return Exception.__new__, (type(self), *self.args), vars(self)

    def with_context(self, context: str, default_cause: Cause = Cause.UNSPECIFIED) -> Self:
        """Return a copy whose reason starts with `context`, with `default_cause` if it has none."""
        failure = self.with_message(f"{context}: {self.reason}", self.advice)
        if failure.cause is Cause.UNSPECIFIED:
            failure.cause = default_cause
        return failure

    def with_message(self, reason: str, advice: str | None = None) -> Self:
        """Return a copy of the same class and cause, with another `reason` and `advice`."""
        failure = copy(self)
        failure.args, failure.reason, failure.advice = (reason,), reason, advice
        return failure


def select_primary_error(failures: Sequence[NotProved]) -> NotProved:
    """Return the first of `failures` with `is_primary` set, or else the first of all."""
    return max(failures, key=lambda failure: failure.is_primary)


class ResolutionError(NotProved):
    """A step failed on these cells, and might succeed at another spacing or with more samples."""

    cause = Cause.RESOLUTION
