"""Multivalued maps that enclose the dynamics, and the hypotheses that they require."""
