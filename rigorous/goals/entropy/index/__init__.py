"""Entropy bounds from the Conley index, and the isolating neighborhoods that they use."""
