"""Read and write the terms of a parsed certificate: numbers, cell lists and tables."""

from fractions import Fraction

import numpy as np


def iterate_entries(value):
    """Every (container, key) within a JSON value."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from iterate_entries(value[key])


def get_dimension(certificate):
    return certificate["system"].get("dimension") or len(certificate["system"]["variables"])


def get_cell_width(certificate):
    finite = certificate["proofs"][0].get("geometry", {}).get("kind") == "landmarks"
    return 1 if finite else get_dimension(certificate)


def decode_cells(flat, w):
    return np.cumsum(np.array(flat, int).reshape(-1, w), axis=0).tolist()


def encode_cells(cells):
    return np.diff(np.array(cells, int), axis=0, prepend=0).ravel().tolist()


def read_table(table, w, group=1):
    """A list of (key, groups of cells)."""
    keys, values = (
        np.array(decode_cells(table[name], w), int).reshape(-1, group, w).tolist()
        for name in ("keys", "values")
    )
    ends = np.cumsum(table["sizes"])
    return [(k, values[e - s : e]) for k, s, e in zip(keys, table["sizes"], ends, strict=True)]


def write_table(rows):
    return {
        "keys": encode_cells([cell for key, _ in rows for cell in key]),
        "sizes": [len(groups) for _, groups in rows],
        "values": encode_cells([cell for _, groups in rows for group in groups for cell in group]),
    }


def scale_number(value, factor):
    if isinstance(value, list):
        return [scale_number(item, factor) for item in value]
    return str(Fraction(value) * Fraction(factor))
