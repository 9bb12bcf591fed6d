"""Section 10: rejection exceptions, and the step budget."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

# Receives the completed fraction of the work, if known, and a status line.
Progress = Callable[[float | None, str], None]
STEPS_BETWEEN_REPORTS = 25_000  # About a second of transient work, at its usual discount.
WORK_PER_STEP = 16
# Parallel backends, registered if their modules are present. None of them changes a verdict.
ACCELERATORS: dict[str, Callable[..., Any]] = {}


class Rejected(Exception):
    """A condition failed. The arguments are its name and a detail message."""

    def __str__(self) -> str:
        return ": ".join(self.args)


class Unusable(Rejected):
    """The input cannot be read as JSON within the limits."""


class Undefined(Exception):
    """The map may be undefined where it was evaluated."""


class BudgetExhausted(Exception):
    """The step budget is exhausted. This applies to the whole check, so it has no location."""


def require(holds: object, condition: str, detail: str) -> None:
    """Raise `Rejected(condition, detail)` unless `holds` is true."""
    if not holds:
        raise Rejected(condition, detail)


@contextmanager
def locate_errors(location: str, condition: str = "formula") -> Iterator[None]:
    """Prefix a rejection's detail with `location`. Convert `Undefined` to a failed `condition`."""
    try:
        yield
    except Rejected as error:
        raise Rejected(error.args[0], f"{location}: {error.args[1]}") from None
    except Undefined as error:
        raise Rejected(condition, f"{location}: {error}") from None


@dataclass
class Budget:
    """The state of one check. `modules` names those whose registry entries it has looked up."""

    max_steps: int
    workers: int = 1
    progress: Progress | None = None
    used_steps: int = 0
    next_checkpoint: int = 0
    completed_fraction: float | None = None
    proof_count: int = 1
    modules: set[str] = field(default_factory=set)
    discount: Fraction = Fraction(1)  # The weight of one step of transient work.


BUDGET: ContextVar[Budget | None] = ContextVar("budget", default=None)


def charge_steps(steps: int) -> None:
    """Charge `steps`, each roughly a microsecond, to the active budget. Raises if exhausted."""
    budget = BUDGET.get()
    if budget is None:
        return
    budget.used_steps += steps
    if budget.used_steps > budget.next_checkpoint:
        if budget.used_steps > budget.max_steps:
            raise BudgetExhausted(f"limit: the check needs more than {budget.max_steps:,} steps")
        budget.next_checkpoint = min(budget.max_steps, budget.used_steps + STEPS_BETWEEN_REPORTS)
        if budget.progress:
            budget.progress(
                budget.completed_fraction,
                f"checking: {budget.used_steps / 10**6:,.1f} million steps",
            )


def charge_transient_steps(steps: int) -> None:
    """Charge discounted `steps` for work that retains no memory, rounded up in each call."""
    budget = BUDGET.get()
    if budget:
        numerator, denominator = budget.discount.as_integer_ratio()
        charge_steps(-(-steps * numerator // denominator))


def charge_integration(work: int) -> None:
    """Charge `work` at a discount: an integration step takes a few bytes, whatever it costs."""
    charge_transient_steps(work // WORK_PER_STEP + 1)


def compute_cost_factor(*numbers: int) -> int:
    """Return the relative cost of arithmetic on integers with the bit length of `numbers`."""
    return 1 + (max(map(int.bit_length, numbers)) // 300) ** 2


def map_tasks(function: Callable[[Any], Any], tasks: Sequence[Any], steps: int) -> list[Any]:
    """Apply `function` to `tasks`. The pool may run a prefix if the estimate `steps` is large."""
    results = ACCELERATORS["pool"](function, tasks, steps) if "pool" in ACCELERATORS else []
    # With `map`, a StopIteration raised by a check would silently skip the remaining tasks.
    return results + [function(task) for task in tasks[len(results) :]]
