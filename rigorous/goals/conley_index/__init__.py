"""The goal `conley-index`: the index of an isolated invariant set."""
