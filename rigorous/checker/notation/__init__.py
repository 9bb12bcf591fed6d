"""The optional parts of the formula grammar."""
