"""H-sets with one unstable direction, and the covering relations between them."""
