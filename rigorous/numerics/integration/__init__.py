"""Floating-point ODE integration: single orbits, and Taylor models of a flow's map."""
