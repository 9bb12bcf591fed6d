"""The heuristics that several goals share. Nothing here is trusted."""
