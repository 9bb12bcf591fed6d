"""One report class for each kind of system. See `rigorous.report.registry`."""
