"""Formulas: their grammar, and their evaluation in floating-point, interval and ball arithmetic."""
