"""The Conley index: invariant parts, index pairs, the index map and Morse decompositions."""
