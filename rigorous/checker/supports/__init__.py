"""One module for each pair of a kind of claim and a kind of proof that can establish it."""
