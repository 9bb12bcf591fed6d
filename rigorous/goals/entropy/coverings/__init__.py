"""The search for a graph of covering relations. docs/tutorials/entropy.md explains the method."""
