"""Homology over Z2, acyclicity and the chain selector."""
