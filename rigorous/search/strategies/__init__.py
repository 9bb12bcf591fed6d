"""Orbit guesses and candidate enclosures for each kind of system."""
