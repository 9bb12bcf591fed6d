"""Isolated sets that may carry entropy, among the cells of a sampled map."""
