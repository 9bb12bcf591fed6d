"""The goal `equilibria`: every zero of a vector field in the domain, with its eigenvalues."""
