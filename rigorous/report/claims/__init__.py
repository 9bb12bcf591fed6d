"""One report class for each kind of claim. See `rigorous.report.registry`."""
