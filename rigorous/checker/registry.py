"""The modules whose REGISTRY_ENTRIES define what the checker accepts. Other kinds are rejected."""

from importlib import import_module

from .kernel.kinds import register_entries

REGISTERED_MODULES = (
    "arithmetic.eigenvalues",
    "arithmetic.elementary",
    "arithmetic.evaluation",
    "arithmetic.kinks",
    "claims.conley_index",
    "claims.connecting_orbit",
    "claims.entropy",
    "claims.equilibrium",
    "claims.morse_graph",
    "claims.orbit_count",
    "claims.periodic_orbit",
    "claims.unique_orbit",
    "evidence.affine_lattice",
    "evidence.census",
    "evidence.coverings",
    "evidence.direct_enclosure",
    "evidence.field_zeros",
    "evidence.finite_landmarks",
    "evidence.flow_atlas",
    "evidence.index_pair",
    "evidence.integration",
    "evidence.krawczyk",
    "evidence.morse",
    "evidence.morse_grid",
    "evidence.pair_syntax",
    "evidence.torus_coverings",
    "evidence.voronoi_lattice",
    "evidence.witness_enclosure",
    "flows.atlas",
    "notation.angles",
    "notation.cube_root",
    "notation.derived",
    "notation.jumps",
    "notation.names",
    "orbits.cycles",
    "orbits.exclusion",
    "orbits.multipliers",
    "processes.launcher",
    "processes.pool",
    "supports.by_atlas",
    "supports.conley_index_by_index",
    "supports.connection_by_index",
    "supports.count_by_census",
    "supports.entropy_by_coverings",
    "supports.entropy_by_index",
    "supports.flow_claims",
    "supports.equilibria_by_zeros",
    "supports.morse_graph_by_grids",
    "supports.morse_graph_by_levels",
    "supports.morse_sets",
    "supports.orbit_by_index",
    "supports.orbit_by_krawczyk",
    "supports.stated_index",
    "supports.unique_by_krawczyk",
    "systems.consistency",
    "systems.flow_map",
    "systems.formula_map",
    "systems.periodicity",
    "systems.ranges",
    "systems.samples",
)


def load_registry() -> None:
    """Register the entries of each module of REGISTERED_MODULES."""
    for name in REGISTERED_MODULES:
        register_entries(import_module(f".{name}", __package__).REGISTRY_ENTRIES)
