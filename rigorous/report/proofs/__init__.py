"""One report class for each kind of proof. See `rigorous.report.registry`."""
