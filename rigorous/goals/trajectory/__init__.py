"""The goal `trajectory`: the solution of an initial value problem."""
