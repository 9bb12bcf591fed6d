"""Select the strategy for a system and a method."""

from pkgutil import resolve_name

from rigorous.core.values import MAX_DIMENSION
from rigorous.numerics.systems import System
from rigorous.numerics.systems.ode import OdeSystem
from rigorous.runtime.budget import Budget
from rigorous.search.method import Method
from rigorous.search.strategies.base import Strategy

_STRATEGIES = {
    ("map", "direct"): "direct:DirectStrategy",
    ("map", "witness"): "witnesses:WitnessStrategy",
    ("flow", "direct"): "flow:FlowStrategy",
    ("samples", "witness"): "series:SeriesStrategy",
}


def get_strategy_class(system: System, method: Method) -> type[Strategy]:
    """Import and return the class for `system` and the enclosure of `method`, and no other."""
    name = _STRATEGIES[system.kind, method.enclosure]
    if system.kind == "map" and system.dimension > MAX_DIMENSION:
        name = "cell_free:CellFreeStrategy"
    strategy_class: type[Strategy] = resolve_name(f"rigorous.search.strategies.{name}")
    return strategy_class


def create_strategy(system: System, method: Method, budget: Budget) -> Strategy:
    """Return the strategy for `system` on its whole parameter box, limited by `budget`."""
    if isinstance(system, OdeSystem):
        raise TypeError("a differential equation with no section and no step has no map")
    return get_strategy_class(system, method)(system, method, budget, system.ranges)
