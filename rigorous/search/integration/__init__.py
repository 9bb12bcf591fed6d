"""Settings, steps and boxes for the checker's validated integrator, found by running it."""
