"""The Krawczyk test of a periodic orbit, and the exclusion of all other orbits."""
