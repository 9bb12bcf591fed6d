"""The witness complex, multivalued maps on cells, Z2 homology and the Conley index."""
