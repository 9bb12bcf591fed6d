"""Section 3: the geometry of the Voronoi cells of a finite set, intersected with balls."""

from ..cells.landmarks import Landmarks


class LandmarksGeometry(Landmarks):
    """Its condition, **landmarks**, is checked by `Landmarks`."""


REGISTRY_ENTRIES = {
    "geometry": {"landmarks": LandmarksGeometry},
    "shape": {
        "landmarks": "kind:string denominator:integer points:integer*n* alpha_squared:number"
    },
}
