"""Hypothesis strategies, and the theorems as properties. See docs/reference/property-testing.md.

Each strategy satisfies the hypotheses of its theorem by construction. Each `check_` function tests
a conclusion on one example: it raises `Violation`, or returns the number of cases that it tested. A
strategy raises `InputError` for an invalid argument, at the latest when an example is drawn.
"""

try:
    import hypothesis  # noqa: F401
except ImportError as error:
    raise ImportError(
        "rigorous.testing needs Hypothesis: pip install 'rigorous-conley[testing]'",
        name="hypothesis",
    ) from error

from rigorous.testing.cell_properties import (
    check_alpha_in_witness,
    check_grid,
    check_nerve,
    check_witness_in_alpha,
)
from rigorous.testing.cell_strategies import (
    Sample,
    bounded_samples,
    complexes,
    dense_samples,
    landmark_sets,
    lattice_patches,
)
from rigorous.testing.entropy_properties import (
    KnownEntropy,
    check_chaos,
    check_entropy_bound,
    maps_with_known_entropy,
)
from rigorous.testing.equilibrium_properties import (
    KnownEquilibria,
    check_equilibria,
    flows_with_known_equilibria,
)
from rigorous.testing.flow_properties import check_flow_models
from rigorous.testing.flow_strategies import (
    KnownFlow,
    random_flows,
    solvable_flows,
    solvable_hamiltonians,
)
from rigorous.testing.formula_strategies import KnownIndex, formulas, maps_with_known_index
from rigorous.testing.index_properties import (
    check_chain_map,
    check_index,
    check_rules_agree,
    check_selectors_agree,
)
from rigorous.testing.map_properties import (
    check_closed_graph,
    check_index_pair,
    check_invariant_part,
    check_isolation,
    check_outer_approximation,
)
from rigorous.testing.map_strategies import SampledMap, index_pairs, multivalued_maps, sampled_maps
from rigorous.testing.morse_properties import (
    KnownMorseGraph,
    check_morse_graph,
    maps_with_known_morse_graph,
)
from rigorous.testing.multiplier_properties import (
    KnownMultipliers,
    check_multipliers,
    maps_with_known_multipliers,
)
from rigorous.testing.orbit_properties import (
    KnownOrbits,
    check_orbit_counts,
    maps_with_known_orbits,
)
from rigorous.testing.trajectory_properties import check_trajectory
from rigorous.testing.violation import Violation

__all__ = [
    "KnownEntropy",
    "KnownEquilibria",
    "KnownFlow",
    "KnownIndex",
    "KnownMorseGraph",
    "KnownMultipliers",
    "KnownOrbits",
    "Sample",
    "SampledMap",
    "Violation",
    "bounded_samples",
    "check_alpha_in_witness",
    "check_chain_map",
    "check_chaos",
    "check_closed_graph",
    "check_entropy_bound",
    "check_equilibria",
    "check_flow_models",
    "check_grid",
    "check_index",
    "check_index_pair",
    "check_invariant_part",
    "check_isolation",
    "check_morse_graph",
    "check_multipliers",
    "check_nerve",
    "check_orbit_counts",
    "check_outer_approximation",
    "check_rules_agree",
    "check_selectors_agree",
    "check_trajectory",
    "check_witness_in_alpha",
    "complexes",
    "dense_samples",
    "flows_with_known_equilibria",
    "formulas",
    "index_pairs",
    "landmark_sets",
    "lattice_patches",
    "maps_with_known_entropy",
    "maps_with_known_index",
    "maps_with_known_morse_graph",
    "maps_with_known_multipliers",
    "maps_with_known_orbits",
    "multivalued_maps",
    "random_flows",
    "sampled_maps",
    "solvable_flows",
    "solvable_hamiltonians",
]
