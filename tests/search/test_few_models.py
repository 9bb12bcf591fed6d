"""Reduction of a flow's Taylor model count: degree selection, step size and graph pruning."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from rigorous.goals.entropy.coverings.flow_atlas import AtlasBuilder, AtlasConfig
from rigorous.goals.entropy.coverings.levels import RefinementSchedule
from rigorous.goals.entropy.coverings.pruning import prune_graph
from rigorous.goals.entropy.coverings.validation import ValidatedGraph
from rigorous.numerics.integration.atlas import choose_model_config
from rigorous.numerics.integration.model_builder import build_models
from rigorous.numerics.integration.taylor_model import Region, TaylorModel
from rigorous.problem.problem import as_problem
from rigorous.runtime.budget import Budget
from rigorous.runtime.executor import SERIAL
from rigorous.search.growth_estimate import estimate_growth
from tests.flows import LORENZ, long, make_flow
from tests.systems import make_interval_map

CELL_COUNT = 64


@pytest.mark.parametrize(
    ("spreads", "high_degree", "ring"),
    [
        ([1, 1], False, (15, (2, 2))),
        ([1, 1], True, (11, (1, 1))),
        ([1, 1, 0.02], False, (15, (2, 2, 2))),
        ([1, 1, 0.02], True, (11, (1, 1, 2))),
        ([1, 1, 1], True, (15, (2, 2, 2))),
        ([1, 0.0001], False, (11, (1, 3))),
    ],
)
def test_axis_with_low_sensitivity_has_a_low_degree(spreads, high_degree, ring):
    config = choose_model_config([1, 1], np.array(spreads), 1e-4, high_degree)
    assert (config.order, config.weights) == ring


def test_steps_are_short_enough_for_the_exp_within_a_flat_tanh():
    field = ["y", "z", "2*tanh(3*x) - x - y - z/2"]
    table = make_flow("x y z", field, [[-6, 6], [-4, 4]], section={"normal": [0, 1, 0]})
    equations = as_problem({"system": table}).system.equations
    config = choose_model_config([4, 4], np.ones(2), 1e-4)
    one = 2**config.unit
    [model] = build_models(equations, config, [Region([-3 * one, one], [one // 1000] * 2)])
    assert isinstance(model, TaylorModel)
    assert max(model.errors) < 1e-5 * one


@long
def test_gap_filling_refines_toward_the_lorenz_discontinuity():
    builder = AtlasBuilder(as_problem({"system": LORENZ}).system)
    smallest = []
    for fills_gaps in (False, True):
        builder.build_atlas(AtlasConfig(1e-4, (3e-5,), 2.0**-16, 2000, True, fills_gaps), SERIAL)
        atlas = builder.system.grid_atlas
        smallest.append(np.sort(atlas.get_leaf_sizes(np.flatnonzero(atlas.states >= 0)))[:20].sum())
    assert smallest[1] < smallest[0] / 2


def find_intersected_cells(low, high, ranges=None):
    """Mock an atlas with one model on each of `CELL_COUNT` equal cells of the circle."""
    first, last = (np.floor(end[:, 0] * CELL_COUNT).astype(int) for end in (low, high))
    boxes = np.repeat(np.arange(len(low)), last - first + 1)
    return boxes, np.concatenate(list(map(np.arange, first, last + 1))) % CELL_COUNT


def count_used_cells(graph: ValidatedGraph):
    ends = graph.sets.charts[graph.slices.source].evaluate_curve(graph.slices.walls[..., 0])[0]
    ends = ends * graph.f.units
    return len(set(find_intersected_cells(ends.min(axis=1), ends.max(axis=1))[1].tolist()))


def test_pruning_to_a_smaller_bound_uses_fewer_models():
    system = as_problem({"system": make_interval_map("3*x", 0, 1, periodic=["x"])}).system
    graph = next(
        stage.graph
        for stage in RefinementSchedule(estimate_growth(system), Budget.from_limits())
        if stage.graph
    )
    mock_system = SimpleNamespace(
        grid_atlas=SimpleNamespace(find_intersected_leaves=find_intersected_cells),
        parameter_bounds=None,
    )
    counts = [count_used_cells(graph)]
    for min_entropy in (Fraction(7, 10), Fraction(1, 10)):
        pruned = prune_graph(graph, mock_system, min_entropy)
        assert min_entropy <= pruned.entropy < graph.entropy
        counts.append(count_used_cells(pruned))
    assert counts[0] > counts[1] > counts[2]
