"""The map of a flow and its Jacobian in floating point. Nothing here is rigorous."""
