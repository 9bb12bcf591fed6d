"""Statements and figures about a flow itself, as opposed to its map."""
