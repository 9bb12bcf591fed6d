"""The validated Taylor integrator for one small box, with its variational equation."""
