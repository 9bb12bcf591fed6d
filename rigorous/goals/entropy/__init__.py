"""The goal `entropy`: lower bounds, by covering relations or by the Conley index."""
