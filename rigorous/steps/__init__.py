"""The individual steps of a proof, as functions on NumPy arrays.

They are for exploration. No result is a certificate: only `rigorous.prove` runs the independent
checker. A cell is identified by the zero-based row index of its landmark, and a set of cells by a
list of indices or a boolean mask.
"""

from rigorous.steps.cells import Landmarks, landmarks
from rigorous.steps.complexes import Complex, Homology, alpha_complex, homology, witness_complex
from rigorous.steps.conditions import Hypotheses, hypotheses
from rigorous.steps.index import IndexMap, IndexPair, index_map, index_pair
from rigorous.steps.maps import MultivaluedMap, invariant_part, multivalued_map, witness_map

__all__ = [
    "Complex",
    "Homology",
    "Hypotheses",
    "IndexMap",
    "IndexPair",
    "Landmarks",
    "MultivaluedMap",
    "alpha_complex",
    "homology",
    "hypotheses",
    "index_map",
    "index_pair",
    "invariant_part",
    "landmarks",
    "multivalued_map",
    "witness_complex",
    "witness_map",
]
