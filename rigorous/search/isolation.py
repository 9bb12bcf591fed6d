"""Grow seed cells into an isolating neighborhood, and compute its Conley index."""

from rigorous.conley.enclosure.base import Enclosure
from rigorous.conley.index.acyclicity_repair import compute_index_with_repairs
from rigorous.conley.index.conley_index import ConleyIndexMap
from rigorous.conley.index.index_pair import MAX_GROWTH, grow_index_pair
from rigorous.core.ragged import Ints
from rigorous.runtime.executor import SERIAL, Executor
from rigorous.search.strategies.base import Strategy


def compute_isolated_index(
    enclosure: Enclosure,
    seed: Ints,
    strategy: Strategy,
    executor: Executor = SERIAL,
    max_growth: int = MAX_GROWTH,
) -> ConleyIndexMap:
    """Return the index map of an isolating neighborhood of the `seed` cells under `enclosure`.

    Raises:
        NotProved: If `seed` cannot be isolated by adding up to `max_growth` cells.
    """
    return compute_index_with_repairs(
        enclosure,
        lambda: grow_index_pair(enclosure, seed, strategy.budget, max_growth),
        strategy.budget,
        strategy.method.rule,
        executor,
    )
