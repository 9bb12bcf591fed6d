"""One module for each kind of proof, geometry and enclosure."""
