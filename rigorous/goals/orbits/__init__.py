"""The goals `periodic-orbit` and `periodic-orbits`: existence, uniqueness and counts."""
