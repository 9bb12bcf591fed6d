"""The map of a differential equation: its Taylor models, and their validated integration."""
