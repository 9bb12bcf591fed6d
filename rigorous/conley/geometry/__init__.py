"""Landmarks, lattices and grids, their cells, and the nerve of those cells."""
