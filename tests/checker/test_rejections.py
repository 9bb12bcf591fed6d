"""One edit of a valid certificate for each distinct rejection, and the boundary cases."""

import pytest

from tests.checker import build as b
from tests.checker.examples import EXAMPLES
from tests.checker.expect import DELETE, apply_edits, assert_accepted, assert_rejected

PIECE = "pair.pieces.0"
JUST_OVER_LOG_2 = "0.693147180559945309417232121458176568075500134360255254120681"
EMPTY = b.encode_table({})
WITNESSES = EXAMPLES["witnessed"]()["proofs"][0]["enclosure"]


def make_appender(*entries):
    return lambda old: [*old, *entries]


def duplicate_list(old):
    return old + old


def repeat_first(old):
    return [*old, old[0]]


# condition: [(example, changes, a fragment of the message)]
REJECTIONS = {
    "syntax": [
        ("repeller", {"format": "other"}, "format must be"),
        ("repeller", {"version": 2}, "version must be 1"),
        ("repeller", {"version": True}, "version must be 1"),
        ("repeller", {"more": 1}, 'unknown key "more"'),
        ("repeller", {"system": DELETE}, 'lacks the key "system"'),
        ("repeller", {"system": []}, "must be an object"),
        ("repeller", {"notes": {"title": 1}}, "must be a string"),
        ("repeller", {"notes": {"author": "x"}}, "unknown key"),
        ("repeller", {"claims": {}}, "must be a list"),
        ("repeller", {"claims": [], "support": [], "proofs": []}, "must be a claim"),
        ("repeller", {"support.1": DELETE}, "must have 2 entries"),
        ("repeller", {"support.1": []}, "no support"),
        ("repeller", {"support.1.0.proof": -1}, "at least 0"),
        ("repeller", {"support.1.0.proof": 1}, "names no proof"),
        ("repeller", {"support.1.0.proof": False}, "must be an integer"),
        ("repeller", {"support.1.0.word": [-1]}, "at least 0"),
        ("repeller", {"support.1.0.word": [1]}, "no piece 1"),
        ("repeller", {"support.1.0.word": [0, 0]}, "`period` entries"),
        ("repeller", {"claims.1.boxes": duplicate_list}, "`period` entries"),
        ("repeller", {"claims.1.period": 3}, "`period` entries"),
        ("repeller", {"claims.1": b.make_orbit_claim(), "support.1.0.word": []}, "at least 1"),
        ("repeller", {"claims.0.kind": "no-such-claim"}, "claims[0] must be of kind"),
        ("repeller", {"claims.0.nontrivial": 1}, "nontrivial"),
        ("repeller", {"claims.0.betti": [0, True]}, "betti[1] must be an integer"),
        ("repeller", {"claims.0.betti": [0, 1, 0]}, "2 entries"),
        ("repeller", {"claims.0.invariant_factors": make_appender([])}, "2 entries"),
        ("repeller", {"claims.0.box": [["9", "-9"]]}, "low <= high"),
        ("repeller", {"claims.0.box": [[-9, 9]]}, "number in a string"),
        *(
            ("repeller", {"claims.0.box.0.1": text}, "number in a string")
            for text in (
                "9e0",
                "9/0",
                "9/00",
                "+9",
                "9.",
                ".9",
                " 9",
                "9\n",
                "\u0669",
                "1_0",
                "9/-1",
            )
        ),
        ("repeller", {"system.variables": [1]}, "must be a string"),
        ("repeller", {"system.kind": "other"}, "system must be of kind"),
        ("repeller", {"system.variables": []}, "number of variables"),
        ("repeller", {"system.variables": list("a" * 65)}, "at most 64"),
        *(
            ("repeller", {"system.parameters": {name: "1"}}, "cannot be a name")
            for name in ("pi", "sin", "max", "2a", "", "a b")
        ),
        ("repeller", {"system.parameters": {"x": "1"}}, "must all differ"),
        ("saddle", {"system.variables": ["x", "x"]}, "must all differ"),
        ("repeller", {"system.map": duplicate_list}, "1 entries"),
        ("repeller", {"system.domain": [["1", "1"]]}, "low < high"),
        ("family", {"system.parameters.a": ["3", "3"]}, "low < high"),
        ("repeller", {"system.periodic": ["y"]}, "must be a variable"),
        ("circle", {"system.periodic": duplicate_list}, "listed once"),
        ("conditional", {"system.dimension": 5}, "dimension"),
        ("conditional", {"system.periods": ["0"]}, "positive"),
        ("conditional", {"system.noise": None}, "noise"),
        ("conditional", {"system.lipschitz": None}, "lipschitz"),
        ("conditional", {"system.noise": "-1"}, "at least 0"),
        ("conditional", {"system.samples.denominator": 0}, "at least 1"),
        ("conditional", {"system.samples.pairs": make_appender([1])}, "2 entries"),
        ("repeller", {"proofs.0.kind": "other"}, "proofs[0] must be of kind"),
        ("repeller", {"geometry.kind": "cubes"}, "geometry must be of kind"),
        ("repeller", {"proofs.0.geometry": []}, "geometry must be of kind"),
        ("repeller", {"geometry.alpha_squared": "1"}, "unknown key"),
        ("repeller", {"enclosure": WITNESSES}, "affine lattice"),
        ("witnessed", {"enclosure": b.make_direct_enclosure(1, [])}, "affine lattice"),
        (
            "conditional",
            {"geometry": b.make_lattice(1), "enclosure": b.make_direct_enclosure(1, [])},
            "a formula",
        ),
        ("conditional", {"geometry": b.make_lattice(1)}, "not an affine lattice"),
        ("repeller", {"enclosure.scale": 0}, "at least 1"),
        ("repeller", {"enclosure.blocks": make_appender([4, 1, 0, 0])}, "4 entries"),
        ("saddle", {"enclosure.blocks.0": make_appender(1)}, "12 entries"),
        ("repeller", {"enclosure.blocks": make_appender([31, 0, 0, 30, 1])}, "0 <= k <= 30"),
        ("repeller", {"enclosure.blocks": make_appender([-1, 0, 0, 30, 1])}, "0 <= k <= 30"),
        ("repeller", {"enclosure.blocks.0.4": -1}, "r >= 0"),
        ("saddle", {"enclosure.blocks.0.10": -1}, "r >= 0"),
        ("repeller", {"enclosure.blocks": repeat_first}, "is repeated"),
        (
            "repeller",
            {"enclosure.extra": {"keys": [0, 0], "sizes": [0, 0], "values": []}},
            "duplicate",
        ),
        (
            "repeller",
            {"enclosure.extra": {"keys": [0], "sizes": [2], "values": [0, 0]}},
            "duplicate",
        ),
        ("repeller", {"enclosure.extra": {"keys": [0], "sizes": [2], "values": [0]}}, "sizes"),
        (
            "repeller",
            {"enclosure.extra": {"keys": [0, 1], "sizes": [1, -1], "values": []}},
            "sizes",
        ),
        ("repeller", {"enclosure.extra": {"keys": [0], "sizes": [1, 0], "values": [0]}}, "sizes"),
        ("witnessed", {"enclosure.samples": DELETE}, "exactly if f is a formula"),
        ("conditional", {"enclosure.noise": "0"}, "exactly if f is a formula"),
        ("conditional", {"enclosure.delta": None}, "delta"),
        ("conditional", {"enclosure.delta": "0"}, "positive"),
        ("conditional", {"enclosure.delta": ["0.03"]}, "needs a delta"),
        ("conditional", {"enclosure.alpha_bound": True}, "epsilon"),
        ("conditional", {"enclosure.alpha_bound": 0}, "alpha_bound"),
        ("combinatorial", {"enclosure.epsilon": None}, "epsilon"),
        ("combinatorial", {"enclosure.epsilon": "-1"}, "at least 0"),
        ("combinatorial", {"enclosure.delta": "0.03"}, "no delta"),
        ("combinatorial", {"enclosure.alpha_bound": True}, "no delta or alpha_bound"),
        ("repeller", {"pair.field": 3}, "field"),
        ("repeller", {"pair.rule": "both"}, "rule"),
        ("repeller", {"pair.exit": make_appender(0)}, "repeats a cell"),
        ("saddle", {"pair.exit": make_appender(1)}, "groups of 2 integers"),
        ("finite", {"pair.exit": [-1]}, "index of a landmark"),
        ("finite", {"pair.exit": [21]}, "index of a landmark"),
        ("repeller", {f"{PIECE}.generators.1.0": make_appender(1)}, "groups of 2"),
        ("repeller", {f"{PIECE}.generators.1.0": make_appender(0, 0)}, "repeated vertex"),
        ("repeller", {f"{PIECE}.generators.1.0": make_appender(0, -1)}, "duplicate in a generator"),
        ("repeller", {f"{PIECE}.generators": make_appender([])}, "2 entries"),
        ("repeller", {f"{PIECE}.selector": make_appender(EMPTY)}, "2 entries"),
        ("morse", {"proofs.0.levels": []}, "needs a level"),
        ("morse", {"levels.0.kind": "witness"}, "levels[0].kind"),
        ("morse", {"geometry.kind": "voronoi-lattice"}, "geometry.kind"),
        ("morse", {"system": EXAMPLES["conditional"]()["system"]}, "needs a formula"),
        ("morse", {"sets.0.cells": [0]}, "either cells or a pair"),
        ("morse", {"claims.0": b.make_index_claim(b.make_box((-9, 9)), [], [])}, "wrong kind"),
        ("repeller", {"claims.0": {"kind": "morse-graph", "sets": [], "edges": []}}, "wrong kind"),
        ("horseshoe", {"support.0.0.states.0.0": 2}, "names no piece"),
        ("horseshoe", {"support.0.0.states": make_appender([-1, 1, 1])}, "names no piece"),
    ],
    "limit": [
        ("repeller", {"claims.0.box.0.1": "9." + "0" * 4000}, "4,000 digits"),
        ("repeller", {"pair.exit": make_appender(2**40)}, "2^40"),
        ("repeller", {"pair.exit": make_appender(-(2**41))}, "2^40"),
        ("repeller", {"enclosure.blocks": make_appender([30, 2**11, 0, 0, 0])}, "2^40"),
        ("repeller", {"enclosure.blocks.0.4": 10**6}, "the image of"),
        ("repeller", {"enclosure.blocks.0.4": 10**20}, "2^40"),
        ("saddle", {"enclosure.blocks.0.9": 10**12}, "1,000,000 rows"),
        ("repeller", {"system.map.0": "3*x + 0*exp(1000 + x)"}, "2^1024"),
        ("repeller", {"support.0": lambda old: old * 1025}, "1,024 supports"),
        ("morse", {"system.domain": b.make_box((-(10**11), 10**11))}, "steps"),
        ("morse", {"system.domain": b.make_box((-(10**14), 10**14))}, "2^40"),
        ("hexagonal", {"enclosure.delta": ["10000"]}, "steps"),
    ],
    "unused": [("repeller", {"proofs": duplicate_list}, "proof 1")],
    "formula": [("repeller", {"system.map.0": "3*y"}, 'formula for x: "y"')],
    "periodicity": [("circle", {"system.map.0": "2.001*x"}, "whole periods")],
    "consistency": [
        ("conditional", {"system.samples.pairs": make_appender([1000, 3001])}, "and 109"),
        ("conditional", {"system.samples.pairs": make_appender([1000, -3001])}, "and 109"),
    ],
    "lattice": [
        ("saddle", {"geometry.basis": [["1", "2"], ["2", "4"]]}, "independent"),
        ("hexagonal", {"geometry.basis.1.0": "0"}, "obtuse"),
        ("hexagonal", {"geometry.alpha_squared": "4224/12544"}, "covering radius"),
        ("conditional", {"geometry.alpha_squared": "0.2499"}, "covering radius"),
    ],
    "periods": [
        ("circle", {"geometry.basis": [["2/15"]]}, "not a lattice vector"),
        ("circle", {"geometry.basis": [["1/3"]]}, "p_m >= 4"),
        ("circle", {"geometry.basis": [["-1/8"]]}, "p_m >= 4"),
        ("saddle", {"system.periodic": ["x"], "geometry.basis.0.1": "1"}, "p_l = 0"),
        ("circle", {"pair.exit": [8]}, "from 0 to 7"),
        ("circle", {"pair.exit": [-1]}, "from 0 to 7"),
        ("circle", {f"{PIECE}.cells": make_appender(1)}, "from 0 to 7"),
        ("circle", {f"{PIECE}.cells": make_appender(-8)}, "from 0 to 7"),
    ],
    "landmarks": [
        ("finite", {"geometry.points": repeat_first}, "0 and 21 are the same"),
        ("finite", {"geometry.denominator": 0}, "positive"),
        ("finite", {"geometry.alpha_squared": "0"}, "positive"),
        ("finite", {"system.periods": ["1000"]}, "no period"),
        (
            "sink_4d",
            {
                "enclosure": {**WITNESSES, "samples": {"denominator": 1, "pairs": []}},
                "geometry": {
                    "kind": "landmarks",
                    "denominator": 1,
                    "points": [],
                    "alpha_squared": "1",
                },
            },
            "n <= 3",
        ),
    ],
    "extra": [
        ("repeller", {"enclosure.extra": b.encode_map({(7,): [(9,)]})}, "extra lists (7)"),
        ("morse", {"levels.0.extra": b.encode_map({(5,): []})}, "extra lists (5)"),
    ],
    "block-missing": [
        ("family", {"enclosure.blocks.0": DELETE}, "cell (-2)"),
        ("morse", {"levels.0.blocks.0": DELETE}, "level 0: cell (-4)"),
        ("morse", {"levels.1.blocks.0": DELETE}, "level 1: cell (-7)"),
    ],
    "block": [
        ("repeller", {"system.map.0": "3*x + 0.11"}, "level 4 at [-1]"),
        ("repeller", {"system.map.0": "3*x - 0.11"}, "exceeds r"),
        ("repeller", {"system.map.0": "3.00607*x"}, "exceeds r"),
        ("repeller", {"enclosure.blocks": make_appender([0, 50, 0, 0, 0])}, "level 0 at [50]"),
        ("repeller", {"system.map.0": "3*x + 0*(x/x)"}, "divisor may be zero"),
        ("repeller", {"system.map.0": "3*x + 0*sqrt(abs(x))"}, "divisor may be zero"),
        ("saddle", {"system.map.1": "y/10 + x/1000"}, "exceeds r"),
        ("family", {"system.parameters.a.1": "3.3", "proofs.1.parameters.a.1": "3.3"}, "proof 1"),
        ("morse", {"levels.0.blocks.4.4": 19}, "level 0"),
    ],
    "map": [
        ("witnessed", {"pair.exit": make_appender(5)}, "cell (7)"),
        ("witnessed", {"pair.exit": [-2]}, "cell (2)"),
    ],
    "witness-map": [
        (
            "combinatorial",
            {"system.samples.pairs": make_appender([0, 100])},
            "cell (0) to cell (5)",
        ),
        (
            "combinatorial",
            {"system.samples.pairs": make_appender([12, -20])},
            "cell (1) to cell (-1)",
        ),
        (
            "combinatorial",
            {"system.samples.pairs": make_appender([12, 60])},
            "cell (0) to cell (3)",
        ),
        ("combinatorial", {"system.samples.pairs": make_appender([0, 48])}, "cell (0) to cell (3)"),
        ("conditional", {"system.samples.pairs": []}, "has no sample"),
        ("conditional", {"system.noise": "0.91"}, "not in its image"),
        ("hexagonal", {"enclosure.lipschitz": "3"}, "not in its image"),
    ],
    "tolerance": [
        ("witnessed", {"enclosure.noise": "0.0101"}, "cell"),
        ("witnessed", {"enclosure.delta": "0.101", "enclosure.lipschitz": "0"}, "cell"),
    ],
    "density": [
        ("conditional", {"system.samples.pairs.54": DELETE}, "cell (0)"),
        ("conditional", {"system.samples.pairs": lambda old: old[5:]}, "cell (-2)"),
        ("finite", {"enclosure.delta": "0.024"}, "cell 8"),
        ("hexagonal", {"enclosure.delta": ["0.14"]}, "cell (0, 0)"),
        ("hexagonal", {"enclosure.samples.pairs": [[0, 0, 0, 0]]}, "cell (0, 0)"),
    ],
    "interior": [
        ("finite", {"geometry.alpha_squared": "0.349281", "enclosure.alpha_bound": False}, "cell"),
    ],
    "noise": [
        ("witnessed", {"system.map.0": "3*x + 0.0011"}, "sample 0"),
        ("witnessed", {"enclosure.samples.pairs": make_appender([1000, 0])}, "sample 109"),
        ("witnessed", {"system.map.0": "3*x + 0/x"}, "sample 54"),
        ("hexagonal", {"system.map": ["x/10 + 0.0008", "y/10 - 0.0008"]}, "sample 0"),
    ],
    "lipschitz": [
        ("witnessed", {"enclosure.lipschitz": "2.999"}, "Jacobian"),
        ("witnessed", {"system.map.0": "3*x + max(0, x - 2.529)/1000"}, "cell (2)"),
        ("witnessed", {"system.map.0": "3*x + min(0, x + 2.529)/1000"}, "cell (-2)"),
        ("witnessed", {"system.map.0": "3*x + 0/(x - 0.01)"}, "divisor may be zero"),
        ("hexagonal", {"system.map.0": "x/10 + sin(5*pi*y)"}, "Jacobian"),
    ],
    "alpha-bound": [
        ("witnessed", {"geometry.alpha_squared": "0.4899"}, "M + epsilon"),
        ("witnessed", {"geometry.alpha_squared": "0.5001"}, "beta"),
        (
            "finite",
            {"geometry.points": make_appender([40], [41], [30]), "geometry.alpha_squared": "0.51"},
            "beta",
        ),
        ("finite", {"system.samples.pairs": make_appender([300, 0])}, "M + epsilon"),
        ("finite", {"system.samples.pairs": make_appender([200, 300])}, "M + epsilon"),
    ],
    "pieces": [
        ("repeller", {"pair.pieces": []}, "no piece"),
        ("repeller", {f"{PIECE}.cells": []}, "an empty one"),
        ("horseshoe", {f"{PIECE}.cells": []}, "an empty one"),
        ("repeller", {"pair.pieces": duplicate_list}, "cell (-1) of piece 1"),
        ("repeller", {"pair.exit": [-2, 2, 2]}, "cell (0) of piece 0"),
        ("horseshoe", {"pair.exit": [], "pair.pieces.1.cells": [-4]}, "cell (-4) of piece 1"),
    ],
    "exit": [
        ("repeller", {"enclosure.extra": b.encode_map({(2,): [(1,)]})}, "(2) of E maps to (1)"),
    ],
    "isolation": [
        ("attractor", {"enclosure.extra": b.encode_map({(1,): [(2,)]})}, "(1) maps to (2)"),
        ("attractor", {"pair.exit": [15], "enclosure.blocks.1.4": 200}, "next to S"),
    ],
    "cycle": [
        ("repeller", {f"{PIECE}.generators.1.0": [-2, 1, 0, 1]}, "{(0)} in its boundary"),
        ("repeller", {f"{PIECE}.generators.0": [[2]]}, "{(2)} is not a relative simplex"),
        ("attractor", {f"{PIECE}.generators.1": [[1, 1]]}, "not a relative simplex"),
        ("repeller", {f"{PIECE}.generators.1.0": [-2, 2, 0, 2]}, "not a relative simplex"),
    ],
    "basis": [
        ("repeller", {f"{PIECE}.generators.1": duplicate_list}, "needs 1 gen"),
        ("repeller", {PIECE: b.make_piece(b.make_cell_range(-1, 1), [[], []], {})}, "needs 1 gen"),
        ("repeller", {PIECE: b.make_piece(b.make_cell_range(-1, 1), [[], [[]]], {})}, "dependent"),
    ],
    "selector": [
        ("repeller", {f"{PIECE}.selector.1": EMPTY}, "keys"),
        ("attractor", {f"{PIECE}.selector.1": b.encode_table({((0,), (1,)): []})}, "keys"),
        ("attractor", {f"{PIECE}.selector.0": b.encode_table({((-1,),): []})}, "one vertex"),
        (
            "attractor",
            {f"{PIECE}.selector.0": b.encode_table({((-1,),): [((-1,),), ((0,),)]})},
            "one vertex",
        ),
    ],
    "carrier": [("attractor", {f"{PIECE}.selector.0.values": [1]}, "{(1)} is not carried")],
    "acyclic": [
        ("repeller", {"enclosure.extra": b.encode_map({(2,): [(20,)]})}, "images of {(2)}"),
        ("combinatorial", {"pair.rule": "union"}, "the intersection rule"),
    ],
    "morse-sets": [
        ("morse", {"sets.2.cells": []}, "set 2 is empty"),
        ("morse", {"sets.2.cells": [-6, 6]}, "also in set 0"),
        ("morse", {"sets.2.cells": [-6, -2]}, "(-8) of set 2 is not in the level"),
        ("morse", {"sets.2": DELETE}, "cell (-6)"),
        ("morse", {"levels.1.extra": b.encode_map({(-6,): [(0,)]})}, "a cycle"),
    ],
    "morse-index": [("morse", {"system.domain.0.1": "6.4"}, "set 1: cell (6)")],
    "box": [
        ("repeller", {"claims.0.box": b.make_box((-1.499, 9))}, "cell (-1)"),
        ("repeller", {"claims.1.boxes.0": b.make_box((-9, 1.499))}, "cell (1)"),
        ("saddle", {"claims.0.box.1.1": "1.66"}, "out of bounds"),
        ("hexagonal", {"claims.0.boxes.0.1.1": "0.58"}, "out of bounds"),
        ("finite", {"claims.0.box.0.1": "1.707"}, "cell 11"),
        ("circle", {"claims.0.box": b.make_box((0, 0.99))}, "cell (0)"),
        ("horseshoe", {"claims.3.boxes": lambda old: old[::-1]}, "claim 3"),
        ("horseshoe", {"claims.4.to.boxes": [b.make_box((0, 1))]}, "claim 4: cell (5)"),
        ("horseshoe", {"claims.5.box": b.make_box((-13, 0))}, "claim 5"),
        ("morse", {"claims.0.sets.2.box": b.make_box((5, 7))}, "set 2"),
    ],
    "index": [
        ("repeller", {"claims.0.invariant_factors.1": ["1+x"]}, '["x+1"]'),
        ("repeller", {"claims.0.invariant_factors.0": ["x+1"]}, "degree 0"),
        ("repeller", {"claims.0.betti.1": 2}, "Betti number in degree 1 is 1"),
        ("repeller", {"claims.0.nontrivial": False}, "must be true"),
        ("horseshoe", {"claims.5.nontrivial": True}, "must be false"),
        ("morse", {"claims.0.sets.1.betti": [0, 1]}, "set 1"),
    ],
    "least-period": [
        (
            "repeller",
            {
                "claims.1.period": 2,
                "claims.1.boxes": duplicate_list,
                "support.1.0.word": duplicate_list,
            },
            "1",
        ),
        (
            "horseshoe",
            {
                "claims.3.period": 4,
                "claims.3.boxes": duplicate_list,
                "support.3.0.word": duplicate_list,
            },
            "2",
        ),
    ],
    "distinct": [
        ("horseshoe", {"claims.1.boxes.0.0.1": "4.5"}, "claims 1 and 2"),
        ("horseshoe", {"claims.2.boxes.0.0.0": "-4.5"}, "claims 1 and 2"),
        (
            "circle",
            {"claims.0": b.make_orbit_claim(b.make_box((5, 6))), "support.0.0.word": [0]},
            "0 and 1",
        ),
    ],
    "connection": [
        (
            "horseshoe",
            {"claims.4.to.boxes": [b.make_box((-13, 0))], "support.4.0.to": [0]},
            "piece 0",
        ),
    ],
    "automaton": [
        ("horseshoe", {"support.0.0.states": []}, "no state"),
        ("horseshoe", {"support.0.0.states": repeat_first}, "state 2 is a duplicate"),
        ("horseshoe", {"support.0.0.states": make_appender([0, 0, 1])}, "vector of state 2"),
        ("horseshoe", {"support.0.0.states": make_appender([0, -1, 1])}, "vector of state 2"),
        ("horseshoe", {"support.0.0.states": make_appender([0, 2, 1])}, "vector of state 2"),
        ("horseshoe", {"support.0.0.states": [[0, 1, 0]]}, "weight of state 0"),
    ],
    "growth": [
        ("horseshoe", {"claims.0.lower_bound": "0.69314718055994530942"}, "state 0"),
        ("horseshoe", {"claims.0.lower_bound": JUST_OVER_LOG_2}, "state 0"),
        ("horseshoe", {"claims.0.lower_bound": "0"}, "positive"),
        ("horseshoe", {"claims.0.lower_bound": "9" * 99}, "at most 1,024"),
        ("horseshoe", {"support.0.0.states.1.2": 2}, "state 1"),
        ("horseshoe", {"support.0.0.states.1": DELETE}, "state 0"),
    ],
    "morse-order": [
        ("morse", {"claims.0.edges": [[0, 1]]}, "from set 0 to set 2"),
    ],
    "parameters": [
        ("family", {"proofs.0.parameters": {}}, '"a"'),
        ("repeller", {"proofs.0.parameters": {"a": ["0", "1"]}}, "exactly []"),
        ("family", {"proofs.0.parameters.a": ["2.99", "3.09"]}, "not a subinterval"),
        ("family", {"proofs.1.parameters.a": ["3.11", "3.21"]}, "not a subinterval"),
        ("family", {"proofs.0.parameters.a": ["3", "3"]}, "not a subinterval"),
        ("family", {"proofs.1.parameters.a": ["3.05", "3.15"]}, "0 and 1 overlap"),
        ("family", {"proofs.1.parameters.a.0": "3.1001"}, "do not cover"),
        ("repeller", {"support.0": duplicate_list}, "0 and 1 overlap"),
    ],
}

STILL_VALID = [
    ("repeller", {"notes": {"title": "t", "source": "s"}}),
    ("repeller", {"claims.0.box": [["-3/2", "1.50"]]}),
    ("repeller", {"system.map.0": "3*x + 0.099"}),
    ("repeller", {"system.map.0": "3.00606*x"}),
    ("repeller", {"enclosure.blocks.0.4": 0}),
    ("repeller", {"enclosure.blocks": make_appender([30, 0, 0, 30, 0])}),
    ("repeller", {"enclosure.blocks": make_appender([5, 0, 0, 0, 10**4])}),
    ("repeller", {"enclosure.extra": b.encode_map({(2,): [(9,)]})}),
    ("repeller", {f"{PIECE}.generators.1.0": [2, -1, 0, -1, 0, -1, 0, -1]}),
    ("repeller", {"pair.rule": "intersection"}),
    ("saddle", {"claims.0.box.1": ["-5/3", "5/3"]}),
    ("hexagonal", {"geometry.alpha_squared": "4225/12544"}),
    ("hexagonal", {"claims.0.boxes.0.1.1": "65/112"}),
    ("hexagonal", {"enclosure.samples.pairs": lambda old: old[1:-1]}),
    ("conditional", {"geometry.alpha_squared": "1/4"}),
    ("conditional", {"system.noise": "0"}),
    ("combinatorial", {"system.samples.pairs": make_appender([13, 60], [0, 47])}),
    ("witnessed", {"enclosure.noise": "0.01"}),
    ("witnessed", {"geometry.alpha_squared": "0.49"}),
    ("witnessed", {"system.map.0": "3*x + max(0, x - 2.531)/1000"}),
    ("finite", {"geometry.alpha_squared": "0.349282", "enclosure.alpha_bound": False}),
    ("finite", {"claims.0.box.0.1": "1.7072"}),
    ("circle", {"claims.0.box": b.make_box((7.3, 8.3))}),
    ("horseshoe", {"claims.0.lower_bound": "0.69314718055994530941"}),
    ("horseshoe", {"claims.1.boxes.0.0.1": "4.499"}),
    ("horseshoe", {"support.4.0.path": [1, 0, 0]}),
    ("family", {"support.0": lambda old: old[::-1]}),
    ("morse", {"claims.0.edges": [[0, 1], [1, 2]]}),
    ("morse", {"system.domain.0.1": "6.5"}),
    ("morse", {"system.domain.0.0": "-6.9", "levels.0.blocks.0": DELETE}),
]


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_is_valid(name):
    certificate = EXAMPLES[name]()
    assert assert_accepted(certificate).claims == certificate["claims"]


@pytest.mark.parametrize(
    ("condition", "name", "changes", "fragment"),
    [(condition, *case) for condition, cases in REJECTIONS.items() for case in cases],
)
def test_edit_is_rejected(condition, name, changes, fragment):
    assert_rejected(apply_edits(EXAMPLES[name](), changes), condition, fragment)


@pytest.mark.parametrize(("name", "changes"), STILL_VALID)
def test_edit_at_the_boundary_is_accepted(name, changes):
    assert_accepted(apply_edits(EXAMPLES[name](), changes))
