"""The goal `connecting-orbit`, proved by the index map."""
