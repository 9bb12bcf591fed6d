"""The code that every certificate needs: its syntax, the limits, and the order of the checks."""
