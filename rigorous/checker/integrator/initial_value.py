"""Section 12: the solution of one initial value problem, in variables rescaled on the way."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..flows.equations import FlowDefinition
from ..kernel.kinds import Box
from ..kernel.limits import require
from .composition import EnclosureChain
from .crossings import Crossing, lies_in_cell
from .errors import EnclosureError
from .events import enclose_nodes, enclose_passage, require_inside_cells, round_matrix
from .exact_graph import ExactForm
from .model import FlowModel, IntegratorSettings
from .poincare_map import CoordinateChange
from .solver import OdeSolver

SPEED_RATIO_BITS = 16  # In the final gap, the speed may rise by a factor of 2^16.

type Modes = dict[int, int]


class BackwardFlowModel(FlowModel):
    """The model whose solutions are those of the field, run backward. Its time decreases too."""

    def _read_velocity(self) -> list[ExactForm]:
        return [self.graph.scale_form(form, -1) for form in super()._read_velocity()]


@dataclass(frozen=True)
class InitialValueProblem:
    """The solution of `field` from `start` at the time 0, for `duration`, for all `parameters`.

    `start` and `duration` are indices of constants in the field's steps. `direction` is the sign
    that the duration must have.
    """

    field: FlowDefinition
    parameters: Box
    start: Sequence[int]
    duration: int
    direction: int

    def create_model(self, settings: IntegratorSettings) -> FlowModel:
        """Return the model with `settings` whose solutions run toward the final time."""
        model_class = FlowModel if self.direction > 0 else BackwardFlowModel
        return model_class(self.field, self.parameters, settings)


class InitialValueSolver(OdeSolver):
    """Steps from the start of `problem` until a short *gap* before its final time.

    Every solution is within `chain.deviations` of `center`. The first and the last point may lie
    on one switching surface, if the fields on both sides cross it in the same direction.
    """

    def __init__(self, problem: InitialValueProblem, settings: IntegratorSettings) -> None:
        self.problem = problem
        model = problem.create_model(settings)
        self._models = {tuple(settings.scales): model}
        graph = model.create_graph()
        state = [model.read_formula(graph, index) for index in problem.start]
        state += [graph.make_constant(0)] * model.field.has_time
        factors = [1 / scale for scale in model.scales]
        forms = list(map(graph.scale_form, state, factors))
        duration = model.read_formula(graph, problem.duration)
        forms.append(graph.scale_form(duration, problem.direction))
        values, enclosure = CoordinateChange(model, graph, forms, [0]).enclose_box([0], [0])
        *center, time = values
        *deviations, time_error = enclosure.errors
        self.final_time = time - time_error, time + time_error
        super().__init__(model, center, EnclosureChain(deviations), self.final_time)
        self.set_gap(0)

    def set_gap(self, gap: int) -> None:
        """End the steps `gap` units of 2^-bits before the least possible final time."""
        self.gap = gap
        stop = self.final_time[0] - gap
        require(stop > 0, "syntax", "the duration must have the proof's sign, and exceed its gap")
        self.duration = stop, stop

    def require_inside_cell(self) -> None:
        """Raise Undefined if the present box may meet a switching surface."""
        require_inside_cells(self.model, self.modes, self.center, self.chain.deviations)

    def rescale_state(self, scales: Sequence[int]) -> None:
        """Continue in the variables over 2^`scales`. Raises Undefined near a switching surface."""
        old = self.model
        # Inside the cells, no solution is still to be joined to the last crossing, so its position
        # determines its modes.
        self.require_inside_cell()
        if tuple(scales) not in self._models:
            settings = old.settings._replace(scales=scales)
            self._models[tuple(scales)] = self.problem.create_model(settings)
        self.model = self._models[tuple(scales)]
        pairs = zip(old.scales, self.model.scales, strict=True)
        ratios = [before / after for before, after in pairs]
        bits = old.settings.jacobian_bits
        rows = [[(0, 0)] * old.size for _ in ratios]
        for axis, ratio in enumerate(ratios):
            entry = ratio * (1 << bits)
            rows[axis][axis] = entry // 1, -(-entry // 1)
        enclosure = round_matrix(rows, 0, bits)
        # Each coordinate of the center is rounded by less than one unit.
        enclosure.errors = [1] * old.size
        self.center = [x * ratio // 1 for x, ratio in zip(self.center, ratios, strict=True)]
        self.chain.append_map(enclosure)
        self.modes = super()._find_initial_modes()

    def enclose_final_state(self) -> Box:
        """Return a box that holds the variables at the final time, once the steps have ended.

        Raises:
            Undefined: If the solutions cannot be continued through the gap.
        """
        model, center, deviations = self.model, self.center, self.chain.deviations
        bits = model.settings.bits
        time = self.final_time[1] - self.final_time[0] + self.gap
        # Any margin is sound, since the distance that is travelled is compared with it below.
        speed_guess = max(self._bound_speeds([self.modes], deviations))
        margin = (time * speed_guess >> bits) + 2 << SPEED_RATIO_BITS
        radii = [deviation + margin for deviation in deviations]
        sides: Sequence[Modes] = [self.modes]
        if crossing := self._find_contact(radii):
            sides = self._find_sides(crossing, radii)
            # So within the box a solution crosses at most once, and follows one of the two fields.
            enclose_passage(model, crossing, sides, center, radii, False)
        distances = [(time * speed >> bits) + 1 for speed in self._bound_speeds(sides, radii)]
        # At those speeds no solution reaches the boundary of the box in that time.
        if max(distances) >= margin:
            raise EnclosureError("the solution may leave its box in the final gap")
        box = []
        for axis in range(len(self.problem.start)):
            radius = deviations[axis] + distances[axis]
            unit = model.scales[axis] / Fraction(1 << bits)
            box.append(((center[axis] - radius) * unit, (center[axis] + radius) * unit))
        return box

    def _find_initial_modes(self) -> Modes:
        """On a surface, the solution continues on the side to which both fields point."""
        deviations = self.chain.deviations
        crossing = self._find_contact(deviations)
        if crossing is None:
            return self._guess_modes({}, deviations)
        sides = self._find_sides(crossing, deviations)
        passage = enclose_passage(self.model, crossing, sides, self.center, deviations, False)
        if passage.enclosure:
            # A start before the surface is replaced as at any crossing, and one after it is kept.
            replaced = passage.enclosure.bound_deviations(deviations)
            self.chain = EnclosureChain(list(map(max, deviations, replaced)))
        return sides[1]

    def _cross_surface(self, crossing: Crossing) -> None:
        """A surface whose function jumps at the crossing changes its mode too."""
        deviations = self.chain.deviations
        _, following = self._find_sides(crossing, deviations)
        sides = self.modes, following
        passage = enclose_passage(self.model, crossing, sides, self.center, deviations, False)
        if passage.enclosure:
            self.chain.append_map(passage.enclosure)
        self.modes = following

    def _find_contact(self, radii: Sequence[int]) -> Crossing | None:
        """Return the crossing of a surface that the box with `radii` may meet.

        None shows that the box is inside one cell. A crossing is a guess, for `enclose_passage`.
        """
        model, bits = self.model, self.model.settings.bits
        modes = self._guess_modes({}, radii)
        for number, surface in enumerate(model.surfaces):
            nodes = [surface.value, surface.rate]
            value, rate = enclose_nodes(model, nodes, modes, self.center, radii)
            if not lies_in_cell(value, surface, modes[surface.node], bits):
                level = value[1] >> bits if surface.is_floor else 0
                return Crossing(0, number, 1 if rate[0] > 0 else -1, level)
        return None

    def _find_sides(self, crossing: Crossing, radii: Sequence[int]) -> tuple[Modes, Modes]:
        """Return the modes before and after `crossing`, which `enclose_passage` must confirm."""
        surface = self.model.surfaces[crossing.surface]
        values = (crossing.level - 1, crossing.level) if surface.is_floor else (-1, 1)
        below, above = (self._guess_modes({surface.node: value}, radii) for value in values)
        return (below, above) if crossing.direction > 0 else (above, below)

    def _guess_modes(self, given: Modes, radii: Sequence[int]) -> Modes:
        """Return `given`, and for each other surface the mode of its least value on the box."""
        model, modes = self.model, dict(given)
        for surface in model.surfaces:
            if surface.node not in given:
                [(low, _)] = enclose_nodes(model, [surface.value], modes, self.center, radii)
                sign = 1 if low > 0 else -1
                modes[surface.node] = low >> model.settings.bits if surface.is_floor else sign
        return modes

    def _bound_speeds(self, sides: Sequence[Modes], radii: Sequence[int]) -> list[int]:
        """Return a bound on each variable's speed, in the box with `radii`, for all of `sides`."""
        model = self.model
        # Enclosing the tube's nodes shows that each field is analytic on the box.
        nodes = [*model.velocity, *model.tube_nodes]
        fields = [enclose_nodes(model, nodes, side, self.center, radii) for side in sides]
        columns = zip(*(field[: model.size] for field in fields), strict=True)
        return [max(max(-low, high) for low, high in column) for column in columns]
