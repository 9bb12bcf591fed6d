"""The goal `morse-graph`, on nested grids of boxes."""
