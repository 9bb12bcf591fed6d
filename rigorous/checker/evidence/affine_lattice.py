"""Section 3: the geometry whose cells are translates of one permutohedron."""

from ..cells.lattice import Lattice


class AffineLatticeGeometry(Lattice):
    """Its conditions, **lattice** and **periods**, are checked by `Lattice`."""


REGISTRY_ENTRIES = {
    "geometry": {"affine-lattice": AffineLatticeGeometry},
    "shape": {"affine-lattice": 'kind:"affine-lattice" origin:number*n basis:number*n*n'},
}
