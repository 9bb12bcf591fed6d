"""The best partial result, which is verified and returned if a resource limit stops the search."""

from collections.abc import Sequence
from dataclasses import dataclass

from rigorous.certificate.parts import ProofFamily
from rigorous.core.errors import NotProved
from rigorous.numerics.systems import System
from rigorous.runtime.progress import Event, HeartbeatEvent, PartialResultEvent, emit_event


class PartlyUndecided(NotProved):
    """A part of the goal cannot be decided. The posted results are kept, as at a limit."""


@dataclass(frozen=True)
class _ProofFamiliesEvent(PartialResultEvent):
    families: Sequence[ProofFamily]
    missing: str
    meets_goal: bool
    append: bool


@dataclass(frozen=True)
class _SystemEvent(HeartbeatEvent):
    system: System


def publish_system(system: System) -> None:
    """Publish that later partial results are about `system`, which the search has completed."""
    emit_event(_SystemEvent(system))


def publish_partial_result(
    families: Sequence[ProofFamily],
    summary: str,
    missing: str,
    *,
    meets_goal: bool = True,
    append: bool = False,
) -> None:
    """Publish the result to return if the search stops here. Events from workers are ignored.

    Args:
        families: The proofs. Each family must cover the whole parameter box.
        summary: The whole result in a few words, such as "12 orbits".
        missing: A clause that says what the finished search might have added.
        meets_goal: If false, the result is kept but the goal counts as not proved.
        append: Whether `families` extend those published before, rather than replace them.
    """
    emit_event(_ProofFamiliesEvent(summary, families, missing, meets_goal, append))


class PartialResultCollector:
    """Collects the partial results that one search publishes, with their system."""

    def __init__(self, system: System) -> None:
        self.system = self._current_system = system
        self.families: list[ProofFamily] = []
        self.summary = self.missing = ""
        self.meets_goal = False

    def handle_event(self, event: Event) -> None:
        """Record `event` if it is a partial result."""
        if isinstance(event, _SystemEvent):
            self._current_system = event.system
        if not isinstance(event, _ProofFamiliesEvent):
            return
        if not event.append or self.system is not self._current_system:
            self.system, self.families = self._current_system, []
        self.families += event.families
        self.summary, self.missing, self.meets_goal = event.text, event.missing, event.meets_goal
