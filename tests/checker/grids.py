"""`morse-grid` certificates, built by brute force from the format specification."""

from fractions import Fraction
from itertools import product
from math import ceil, floor

NO_TABLE = {"keys": [], "sizes": [], "values": []}
CORNER, SIDE = Fraction(-3, 7), Fraction(1, 4)


def get_endpoints(cell, level):
    return CORNER + cell * SIDE / 2**level, CORNER + (cell + 1) * SIDE / 2**level


def make_square_block(cell, level):
    """The block for x^2 on one cell."""
    a, b = get_endpoints(cell, level)
    least, greatest = 0 if a < 0 < b else min(a * a, b * b), max(a * a, b * b)
    low, high = ((y - CORNER) / SIDE * 2**level * 1024 for y in (least, greatest))
    return [1, 0, floor(low) - 1, ceil(high) + 1]


def make_square_stage(parent, level, cells):
    """A cell's group rises with the number of cells that reach it."""
    blocks = [make_square_block(cell, level) for cell in cells]
    before = {cell: {cell} for cell in cells}
    for _, (i, (_, _, low, high)), j in product(cells, zip(cells, blocks, strict=True), cells):
        if low <= 1024 * (j + 1) and 1024 * j <= high:
            before[j] |= before[i]
    groups = [100 * len(before[cell]) + min(before[cell]) for cell in cells]
    flat = [entry for block in blocks for entry in block]
    return {"parent": parent, "level": level, "blocks": flat, "groups": groups}


def make_sink_index(level, cells):
    """The pair, with no exit, of consecutive cells that x^2 maps into the cell that contains 0."""
    zero = floor(-CORNER / SIDE * 2**level)
    listed = [cells[0]] + [1] * (len(cells) - 1)
    selector = {"keys": [zero], "sizes": [1], "values": [zero]}
    piece = {"cells": listed, "generators": [[[zero]], []], "selector": [selector, NO_TABLE]}
    return {
        "level": level,
        "cells": listed.copy(),
        "blocks": [entry for cell in cells for entry in make_square_block(cell, level)],
        "pair": {"field": 2, "rule": "intersection", "exit": [], "pieces": [piece]},
    }


def make_grid_certificate(formula, domain, claim, **proof):
    system = {"kind": "map", "variables": ["x"], "map": [formula], "parameters": {}}
    return {
        "format": "rigorous-certificate",
        "version": 1,
        "system": system | {"domain": [domain], "periodic": []},
        "claims": [{"kind": "morse-graph", **claim}],
        "support": [[{"proof": 0}]],
        "proofs": [{"kind": "morse-grid", "parameters": {}, **proof}],
    }


def make_node(low, high, sink=False):
    index = ([1, 0], [["x+1"], []]) if sink else (None, None)
    return {"box": [[str(low), str(high)]], "betti": index[0], "invariant_factors": index[1]}


def make_squaring():
    """x^2 on [-0.2, 1.2]. Set 0 is the source at 1, and set 1 is the sink at 0, with an index.

    The first stage has the cells 0 to 6. Its recurrent groups are {5, 6}, {3, 4}, {2} and {1}. A
    stage of level 2 refines each. Those of {3, 4} and {2} leave nothing.
    """
    first = make_square_stage(None, 0, list(range(7)))
    first["groups"] = [4, 6, 5, 3, 3, 0, 0]
    stages = [first]
    for members in [5, 6], [3, 4], [2], [1]:
        halves = [
            j for i in members for j in range(4 * i, 4 * i + 4) if get_endpoints(j, 2)[0] <= 1.25
        ]
        stages.append(make_square_stage([0, first["groups"][members[0]]], 2, halves))
    # The sets are the cells 21 to 26 of level 2, and the cells 6 and 7.
    stages[1]["groups"] = [1, 0, 0, 0, 0, 0, 0]
    sets = [{"group": [1, 0]}, {"group": [4, 1]}]
    stages[4]["groups"] = [0, 0, 1, 1]
    sets[1]["index"] = make_sink_index(1, [2, 3])
    nodes = [
        make_node(get_endpoints(21, 2)[0], get_endpoints(26, 2)[1]),
        make_node(get_endpoints(6, 2)[0], get_endpoints(7, 2)[1], sink=True),
    ]
    grid = {"corner": [str(CORNER)], "sides": [str(SIDE)], "frame": [["-0.25", "1.25"]]}
    claim = {"sets": nodes, "edges": [[0, 1]]}
    return make_grid_certificate("x^2", ["-0.2", "1.2"], claim, **grid, stages=stages, sets=sets)


def make_doubling():
    """2x on a circle of four cells, which are one set."""
    stage = {"parent": None, "level": 0, "blocks": [4, 2048, 0, 0], "groups": [7] * 4}
    grid = {"corner": ["0"], "sides": ["0.25"], "frame": [["0", "1"]]}
    claim = {"sets": [make_node(0, 1)], "edges": []}
    result = make_grid_certificate(
        "2*x", ["0", "1"], claim, **grid, stages=[stage], sets=[{"group": [0, 7]}]
    )
    result["system"]["periodic"] = ["x"]
    return result


def make_cylinder():
    """(x, y) goes to (0.6, y/8) on a cylinder. The sink is on the edge, so the box is larger."""
    block = [0, 0, 0, 0, 2457, 1408, 2458, 1792]
    cells = list(product(range(4), range(4)))
    groups = [int(cell == (2, 1)) for cell in cells]
    stage = {"parent": None, "level": 0, "blocks": [16, *block], "groups": groups}
    selector = {"keys": [2, 1], "sizes": [1], "values": [2, 1]}
    piece = {"cells": [2, 1], "generators": [[[2, 1]], [], []]}
    piece["selector"] = [selector, NO_TABLE, NO_TABLE]
    pair = {"field": 2, "rule": "union", "exit": [], "pieces": [piece]}
    index = {"level": 0, "cells": [2, 1], "blocks": [1, *block], "pair": pair}
    sink = {"box": [["0.5", "0.75"], ["-0.5", "0.5"]], "betti": [1, 0, 0]}
    sink["invariant_factors"] = [["x+1"], [], []]
    claim = {"box": [["0", "1"], ["-0.5", "1"]], "sets": [sink], "edges": []}
    grid = {"corner": ["0", "-1.5"], "sides": ["0.25", "1"], "frame": [["0", "1"], ["-1", "2"]]}
    sets = [{"group": [0, 1], "index": index}]
    result = make_grid_certificate("", [], claim, **grid, stages=[stage], sets=sets)
    result["system"] |= {"variables": ["x", "y"], "map": ["0.6", "y/8"], "periodic": ["x"]}
    result["system"]["domain"] = [["0", "1"], ["0", "1"]]
    return result
