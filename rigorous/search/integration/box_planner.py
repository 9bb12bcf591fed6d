"""Plan the steps of a flow's map on successive boxes, and enclose the map on each."""

from rigorous.checker.flows.equations import FlowDefinition
from rigorous.checker.integrator.box_map import IntegratedBox
from rigorous.checker.integrator.model import FlowModel, IntegratorSettings
from rigorous.checker.integrator.poincare_map import PoincareMap
from rigorous.runtime.budget import Budget
from rigorous.search.integration.accuracy import Accuracy, guess_first_length
from rigorous.search.integration.step_planner import plan_steps

type PlannedBox = tuple[IntegratedBox, list[int]]
"""An enclosure, and the lengths of the steps that give it."""


class BoxPlanner:
    """Integrates `field` with `settings`, for returns that take about the time `duration`.

    Centers and radii are integer multiples of `units`, which has one entry per coordinate.
    """

    def __init__(
        self, field: FlowDefinition, settings: IntegratorSettings, duration: float
    ) -> None:
        self.model = FlowModel(field, [], settings)
        self.units = [self.model.scales[axis] / 2**settings.bits for axis in field.coordinate_axes]
        self._poincare_map = PoincareMap(self.model)
        self._first_length = guess_first_length(settings, duration)

    def integrate_box(
        self, center: list[int], radii: list[int], accuracy: Accuracy, budget: Budget
    ) -> PlannedBox:
        """Enclose the map on a box to `accuracy`, starting from the previous box's first step.

        Raises:
            Undefined: If the map cannot be enclosed on the box with `center` and `radii`.
        """
        solver = self._poincare_map.start_solver(center, radii)
        steps = plan_steps(solver, accuracy, self._first_length, budget)
        enclosure = self._poincare_map.finish_solver(solver)
        self._first_length = steps[0]
        return IntegratedBox(self.model, center, radii, enclosure), steps
