"""Formulas, ODE integration, and the systems that they define."""
