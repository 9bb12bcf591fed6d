"""Searches specific to flows, whose maps are expensive to evaluate."""
