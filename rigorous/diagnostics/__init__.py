"""Diagnostic tools, which analyze a problem without producing a certificate."""
