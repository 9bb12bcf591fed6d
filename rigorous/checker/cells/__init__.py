"""Cells, enclosures and homology, shared by the proofs that use the Conley index."""
