"""The zeros of a vector field: their existence, and the exclusion of any others."""
