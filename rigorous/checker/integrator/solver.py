"""Integrate one small box, step by step, to its first return or over a fixed time."""

from collections.abc import Sequence
from typing import NamedTuple

from ..kernel.kinds import Interval
from ..kernel.limits import Undefined, require
from .composition import EnclosureChain
from .crossings import Crossing, find_first_crossing
from .errors import EnclosureError, GrazingError
from .events import bound_rate, enclose_nodes, enclose_passage, require_inside_cells
from .model import FlowModel
from .series import GROWTH_BITS
from .taylor_step import TaylorStep

MAX_STEP_BITS = 64


class ProposedStep(NamedTuple):
    """A step, with the first `crossing` in it, and the values of τ at which the time is up."""

    taylor: TaylorStep
    crossing: Crossing | None
    ending: Interval | None


class OdeSolver:
    """Encloses the solutions of `model` that start near `center`, in units of 2^-bits.

    `chain` holds the maps that led to those starting points; its deviations bound their distances
    from `center`. With a `duration`, the solver stops after each time in that interval. Without,
    the starting points must lie on the section, and it stops at their first return to it.
    `time` is None until then, and then holds the time that each solution took.
    """

    def __init__(
        self, model: FlowModel, center: list[int], chain: EnclosureChain, duration: Interval | None
    ) -> None:
        self.model = model
        self.center = center
        self.chain = chain
        self.duration = duration
        self.time: Interval | None = None
        self.elapsed = 0  # Exactly, in units of 2^-(bits + step_bits).
        self._growth = 2 << GROWTH_BITS
        self._section = model.section if duration is None else None
        self.modes = self._find_initial_modes()

    def propose_step(self, length: int) -> ProposedStep:
        """Enclose a step of `length` units of 2^-step_bits. The solver's state does not change.

        Raises:
            Undefined: If the step cannot be validated. A shorter one may be.
        """
        settings = self.model.settings
        is_bounded = 0 < length < 1 << settings.step_bits + MAX_STEP_BITS
        require(is_bounded, "limit", "a step must be positive, and shorter than 2^64")
        deviation = max(self.chain.deviations)
        taylor = TaylorStep(self.model, self.modes, self.center, deviation, length, self._growth)
        end = 1 << settings.bits
        ending = None
        if self.duration is not None:
            low, high = ((time << settings.step_bits) - self.elapsed for time in self.duration)
            if low < length << settings.bits:
                ending = low // length, -(-high // length)
                if not 0 <= ending[0] <= ending[1] <= end:
                    raise EnclosureError("the final time does not lie within one step")
                end = ending[1]
        return ProposedStep(taylor, find_first_crossing(taylor, end), ending)

    def accept_step(self, step: ProposedStep) -> None:
        """Advance by `step`, which was proposed at the present state, or to its crossing.

        Raises:
            Undefined: If the solutions do not cross a surface transversally.
        """
        fraction, width = 1 << self.model.settings.bits, 0
        if step.crossing:
            fraction = step.crossing.fraction
        elif step.ending:
            fraction, width = step.ending[0], step.ending[1] - step.ending[0]
        self.center, enclosure = step.taylor.enclose_flow(fraction, width)
        self.chain.append_map(enclosure)
        self.elapsed += fraction * step.taylor.length
        self._growth = step.taylor.growth
        if step.crossing:
            self._cross_surface(step.crossing)
        elif step.ending:
            require_inside_cells(self.model, self.modes, self.center, self.chain.deviations)
            self.time = self.duration

    def run_steps(self, lengths: Sequence[int]) -> None:
        """Take steps of these `lengths`. The last, and no other, must reach the end."""
        for length in lengths:
            require(self.time is None, "unused", "a step comes after the end of the integration")
            self.accept_step(self.propose_step(length))
        if self.time is None:
            raise Undefined("the steps stop before the return or the final time")

    def _cross_surface(self, crossing: Crossing) -> None:
        model = self.model
        surface = model.surfaces[crossing.surface]
        mode = crossing.direction
        if surface.is_floor:
            mode = crossing.level if crossing.direction > 0 else crossing.level - 1
        following = self.modes | {surface.node: mode}
        is_last = crossing.surface == self._section and crossing.direction == model.orientation
        sides = self.modes, following
        deviations = self.chain.deviations
        passage = enclose_passage(model, crossing, sides, self.center, deviations, is_last)
        if passage.enclosure:
            self.chain.append_map(passage.enclosure)
        self.modes = following
        if is_last:
            middle = self.elapsed >> model.settings.step_bits
            self.time = middle - passage.time_radius, middle + 1 + passage.time_radius

    def _find_initial_modes(self) -> dict[int, int]:
        """A surface's function depends only on the modes of the surfaces before it."""
        model, bits = self.model, self.model.settings.bits
        box = self.center, self.chain.deviations
        modes: dict[int, int] = {}
        for number, surface in enumerate(model.surfaces):
            if number == self._section:
                # The function is exactly 0 there, and is about to leave it in this direction.
                modes[surface.node] = 0 if surface.is_floor else model.orientation
            else:
                [(low, _)] = enclose_nodes(model, [surface.value], modes, *box)
                modes[surface.node] = low >> bits if surface.is_floor else 1 if low > 0 else -1
        sides = [modes]
        if self._section is not None:
            section = model.surfaces[self._section]
            if section.switches:
                sides.append(modes | {section.node: -1 if section.is_floor else -model.orientation})
            for side in sides:
                [rate] = enclose_nodes(model, [section.rate], side, *box)
                bound_rate(rate, model.orientation, is_incoming=True)
        try:
            for side in sides:
                require_inside_cells(model, side, *box, self._section)
        except GrazingError:
            raise GrazingError("a solution may start on a switching surface") from None
        return modes
