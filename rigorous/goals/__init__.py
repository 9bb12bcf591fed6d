"""One package for each kind of goal. docs/architecture.md says how to add one."""
