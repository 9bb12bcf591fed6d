"""Certificates of the kinds `krawczyk` and `make_count_certificate`, built by hand."""

from fractions import Fraction

BITS = 40
MISS, WEIGHTS, KNOWN, ORDER, SPLIT = range(5)


def format_numbers(value):
    if isinstance(value, list | tuple):
        return [format_numbers(item) for item in value]
    return str(Fraction(str(value)))


def make_system(formulas, domain, periodic=(), **parameters):
    return {
        "kind": "map",
        "variables": list("xyzw"[: len(formulas)]),
        "map": list(formulas),
        "parameters": {name: format_numbers(value) for name, value in parameters.items()},
        "domain": format_numbers(domain),
        "periodic": list(periodic),
    }


def make_orbit(points, radius="1/1024"):
    """`radius` is one for all coordinates, or a list with one for each."""
    radii = radius if isinstance(radius, list) else [radius] * len(points[0])
    return {
        "points": [[_convert_to_units(x) for x in point] for point in points],
        "radii": [[_convert_to_units(r) for r in radii] for _ in points],
    }


def _convert_to_units(value):
    return round(Fraction(str(value)) * 2**BITS)


def make_boxes(points, radius="1/2048"):
    r = Fraction(radius)
    return format_numbers(
        [[[Fraction(str(x)) - r, Fraction(str(x)) + r] for x in p] for p in points]
    )


def _make_certificate(map_system, claim, support, kind, **proof):
    ranges = {k: v for k, v in map_system["parameters"].items() if isinstance(v, list)}
    header = {"kind": kind, "parameters": ranges, "bits": BITS, "matrix_bits": 20}
    return {
        "format": "rigorous-certificate",
        "version": 1,
        "system": map_system,
        "claims": [claim],
        "support": [[{"proof": 0, **support}]],
        "proofs": [header | proof],
    }


def make_existence_certificate(map_system, points, radius="1/1024", claimed="1/2048"):
    claim = {"kind": "periodic-orbit", "period": len(points), "boxes": make_boxes(points, claimed)}
    return _make_certificate(map_system, claim, {}, "krawczyk", orbit=make_orbit(points, radius))


def make_uniqueness_certificate(
    map_system, points, stability="undecided", discs=(), radius="1/1024", claimed="1/2048"
):
    """Each disc is its real part, imaginary part, radius and count."""
    multipliers, json_discs = [], []
    for *numbers, count in discs:
        x, y, r = map(Fraction, format_numbers(numbers))
        height = 0 if (y, count) == (0, 1) else r
        sides = {
            "real": format_numbers([x - r, x + r]),
            "imaginary": format_numbers([y - height, y + height]),
        }
        multipliers += [dict(sides) for _ in range(count)]
        json_discs.append({"real": str(x), "imaginary": str(y), "radius": str(r), "count": count})
    claim = {"kind": "unique-orbit", "period": len(points), "boxes": make_boxes(points, claimed)}
    claim |= {"stability": stability, "multipliers": multipliers or None}
    support = {"tree": [KNOWN, 0, 0], "discs": json_discs}
    return _make_certificate(
        map_system, claim, support, "krawczyk", orbit=make_orbit(points, radius)
    )


def make_count_certificate(map_system, period, count, orbits, tree):
    claim = {
        "kind": "orbit-count",
        "period": period,
        "box": format_numbers(map_system["domain"]),
        "count": count,
    }
    return _make_certificate(
        map_system, claim, {}, "census", period=period, orbits=orbits, tree=tree
    )


def merge_certificates(first, *others):
    for other in others:
        first["support"].append([other["support"][0][0] | {"proof": len(first["proofs"])}])
        first["claims"] += other["claims"]
        first["proofs"] += other["proofs"]
    return first
