"""Section 2: a system that is known through samples, and what is assumed of it."""

from fractions import Fraction
from typing import Any

from ..arithmetic.exact import Point
from ..kernel.kinds import Box, System, look_up_kind
from ..kernel.limits import require
from ..kernel.theorem import format_box, format_lower_bound

REGION_DIGITS = 6


class SampleSystem(System):
    """The points x_t and y_t are integers over `denominator`. `bounds` are c and η, or empty."""

    @staticmethod
    def get_dimension(value: dict[str, Any]) -> Any:
        return value.get("dimension")

    def __init__(self, value: Any) -> None:
        self.value = value
        self.periods = [None if p is None else Fraction(p) for p in value["periods"]]
        self.ranges = {}
        self.margins = {}
        n = len(self.periods)
        self.denominator: int = value["samples"]["denominator"]
        self.xs: list[Point] = [tuple(pair[:n]) for pair in value["samples"]["pairs"]]
        self.ys: list[Point] = [tuple(pair[n:]) for pair in value["samples"]["pairs"]]
        stated = [value[key] for key in ("lipschitz", "noise") if value[key] is not None]
        require(len(stated) != 1, "syntax", "lipschitz and noise must be given together")
        self.bounds = list(map(Fraction, stated))
        if self.bounds:
            self.assurance = "conditional"
        else:
            self.assurance = "combinatorial"
            self.heading = "Unproved indication from samples"
        if self.bounds and self.xs:
            look_up_kind("check", "consistency")(self)
            self.margins["consistency"] = None

    def describe_setting(self, with_domain: bool) -> list[str]:
        n = len(self.periods)
        lines = [f"Let f be a map in dimension {n}, known through samples."]
        if self.xs:
            lines.append(f"The certificate stores {len(self.xs):,} of them, which need not be all.")
        for m, period in enumerate(self.value["periods"], 1):
            if period is not None:
                lines.append(f"Coordinate {m} is taken modulo {period}.")
        return lines

    def list_assumptions(self, proofs: list[Any], regions: list[Box]) -> list[str]:
        """Return the assumptions of `proofs` on `regions`. The last, that some map satisfies the
        others, is omitted where the checks imply it."""
        n = len(self.periods)
        region_note = (
            f"The cells used, those of the exit set included, all lie in {_format_hull(regions)}"
        )
        region_note += ", up to whole periods." if any(self.periods) else "."
        metric_note = ", the shortest way round" if any(self.periods) else ""
        if self.bounds:
            existence_is_proved = (n == 1 or self.bounds[1] == 0) and not any(self.periods)
            assumptions = [
                f"The true map f is Lipschitz with constant {self.value['lipschitz']} (Euclidean "
                f"distance{metric_note}) on a set that holds the stored points x_t and the cells "
                "used. " + region_note,
                f"Each of the {len(self.xs):,} stored samples (x_t, y_t) has "
                f"|f(x_t) - y_t| <= {self.value['noise']}.",
                "Some map meets both assumptions. No two samples contradict them, which here is "
                "necessary for that but not sufficient.",
            ]
        else:
            max_dimension = 1 if proofs[0]["geometry"]["kind"] == "landmarks" else 2
            existence_is_proved = len(proofs) == 1 and n <= max_dimension
            assumptions = [
                "The true map is continuous on the cells used and is enclosed by the multivalued "
                "map in the certificate: it takes each point of such a cell into the interior of "
                "the union of all cells, and every cell that holds the image point is listed for "
                f"that cell. {region_note} The samples do not establish this.",
                "Some continuous map is so enclosed. The acyclicity over Z2 that was checked does "
                "not by itself guarantee that here.",
            ]
        return assumptions[:-1] if existence_is_proved else assumptions


def _format_hull(regions: list[Box]) -> str:
    """Format the bounding box of `regions`, with its endpoints rounded outward."""
    sides = []
    for spans in zip(*regions, strict=True):
        low = format_lower_bound(min(low for low, _ in spans), REGION_DIGITS)
        minus_high = format_lower_bound(-max(high for _, high in spans), REGION_DIGITS)
        high = minus_high[1:] if minus_high.startswith("-") else "-" + minus_high
        sides.append([low, "0" if minus_high == "0" else high])
    return format_box(sides)


REGISTRY_ENTRIES = {
    "system": {"samples": SampleSystem},
    "shape": {
        "period": "positive|null",
        "data": "denominator:count pairs:integer*2n*",
        "samples": (
            "kind:string dimension:integer periods:period*n lipschitz:bound|null noise:bound|null "
            "samples:data"
        ),
    },
}
