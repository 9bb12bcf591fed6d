"""Section 3: the geometry whose cells are the Voronoi cells of a lattice."""

from ..cells.voronoi import VoronoiLattice


class VoronoiLatticeGeometry(VoronoiLattice):
    """Its conditions, **lattice** and **periods**, are checked by `VoronoiLattice`."""


REGISTRY_ENTRIES = {
    "geometry": {"voronoi-lattice": VoronoiLatticeGeometry},
    "shape": {
        "voronoi-lattice": "kind:string origin:number*n basis:number*n*n alpha_squared:number"
    },
}
