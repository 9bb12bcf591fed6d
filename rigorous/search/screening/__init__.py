"""Statistical tests that reject results which the samples do not support."""
