"""The systems that a problem can state: a formula, the map of a flow, or samples of a map."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rigorous.numerics.systems.flow import FlowSystem
    from rigorous.numerics.systems.formula import MapSystem
    from rigorous.numerics.systems.ode import OdeSystem
    from rigorous.numerics.systems.samples import DataSystem

type System = MapSystem | FlowSystem | OdeSystem | DataSystem
