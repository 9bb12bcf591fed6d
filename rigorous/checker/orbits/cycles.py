"""Section 6: one periodic orbit by the Krawczyk test, with **existence** and **contraction**."""

from collections.abc import Sequence
from typing import Any

from ..arithmetic.interval import iv_abs, iv_subtract
from ..kernel.kinds import Box
from ..kernel.limits import charge_steps, require
from .constraints import EXTRA_BITS, IntervalBox, ShootingConstraints, is_subbox
from .shooting import ShootingOperator


class VerifiedCycle:
    """The constructor runs the Krawczyk test on the JSON `value`, or raises Rejected. Then, for
    each parameter value, `boxes` contain exactly one cycle, which lies in `krawczyk_boxes`."""

    def __init__(self, value: Any, constraints: ShootingConstraints) -> None:
        points = [[x << EXTRA_BITS for x in point] for point in value["points"]]
        radii = [[radius << EXTRA_BITS for radius in row] for row in value["radii"]]
        self.constraints = constraints
        self.period = len(points)
        require(len(radii) == self.period > 0, "syntax", "it needs points, and radii for each")
        charge_steps(30 * self.period * constraints.n * constraints.iv.cost)
        self.boxes = self._make_boxes(points, radii)
        shooting = ShootingOperator(constraints, self.boxes)

        centers = self._make_boxes(points, [[0] * constraints.n] * self.period)
        defects = []
        for center, next_box in zip(centers, [*centers[1:], centers[0]], strict=True):
            image = constraints.translate_toward(constraints.enclose_image(center), next_box)
            defects += [iv_abs(iv_subtract(a, b))[1] for a, b in zip(image, next_box, strict=True)]
        stated_radii = [radius for row in radii for radius in row]
        image_radii = shooting.bound_krawczyk_radii(defects, stated_radii)
        inside = all(new <= old for new, old in zip(image_radii, stated_radii, strict=True))
        require(inside, "existence", "the Krawczyk operator may leave the boxes")
        shooting.require_contraction()
        starts = range(0, len(image_radii), constraints.n)
        self.krawczyk_boxes = self._make_boxes(
            points, [image_radii[k : k + constraints.n] for k in starts]
        )

    def _make_boxes(self, points: list[list[int]], radii: list[list[int]]) -> list[IntervalBox]:
        boxes = []
        for point, point_radii in zip(points, radii, strict=True):
            sides = ((x - radius, x + radius) for x, radius in zip(point, point_radii, strict=True))
            boxes.append(tuple(map(self.constraints.iv.require_bounded, sides)))
        return boxes

    def require_inside(self, boxes: Sequence[Box]) -> None:
        """**box**: reject unless the cycle lies in the `boxes` of a claim."""
        require(len(boxes) == self.period, "syntax", "it needs one box for each point of its proof")
        for t, box in enumerate(boxes):
            is_inside = self.constraints.is_inside_claimed_box(self.krawczyk_boxes[t], box)
            require(is_inside, "box", f"point {t} may be outside its box")

    def require_unique(self, boxes: Sequence[IntervalBox], start: int) -> None:
        """Reject unless `boxes` contain no cycle except this one, shifted to begin at its point
        `start` and repeated to their length."""
        constraints = self.constraints
        require(len(boxes) % self.period == 0, "syntax", "the orbit's period is no divisor")
        charge_steps(8 * len(boxes) * constraints.n * constraints.iv.cost)
        times = [(start + t) % self.period for t in range(len(boxes))]
        # Cycles of a multiple period may be arbitrarily near, so those need a new contraction test.
        if len(boxes) == self.period and all(map(is_subbox, boxes, (self.boxes[t] for t in times))):
            return
        hulls = []
        for box, t in zip(boxes, times, strict=True):
            pairs = zip(box, constraints.translate_toward(self.krawczyk_boxes[t], box), strict=True)
            hulls.append(tuple((min(a, c), max(b, d)) for (a, b), (c, d) in pairs))
        ShootingOperator(constraints, hulls).require_contraction()


REGISTRY_ENTRIES = {
    "shape": {"cycle": "points:integer*n* radii:index*n*"},
    "meaning": {
        "existence": "The Krawczyk operator of each orbit maps its boxes into themselves.",
        "contraction": "The derivative varies too little on the boxes to allow a second orbit.",
    },
}
