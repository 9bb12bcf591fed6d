"""Section 5: the shape of an index pair, and what its conditions mean."""

PAIR_CONDITIONS = {
    "pieces": "The pieces of S do not touch one another.",
    "exit": "No cell of the exit set maps into S.",
    "isolation": "Every cell that N maps to and that touches S is in N.",
    "cycle": "The generators are relative cycles.",
    "basis": "The generators are a basis of the relative homology over Z2.",
    "selector": "The selector is a chain map that takes vertices to vertices.",
    "carrier": "The selector lies within the images.",
    "acyclic": "The images that carry the selector have the Z2 homology of a point.",
}


REGISTRY_ENTRIES = {
    "shape": {
        "table": "keys:integer* sizes:index* values:integer*",
        "pair": 'field:2 rule:"union"|"intersection" exit:integer* pieces:piece*',
        "piece": "cells:integer* generators:integer***n+1 selector:table*n+1",
    },
    "meaning": PAIR_CONDITIONS,
}
