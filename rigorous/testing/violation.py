"""The exception that a property raises."""


class Violation(AssertionError):
    """A theorem's conclusion is false for an example: a hypothesis fails, or there is a bug."""
