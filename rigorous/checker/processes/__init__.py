"""The use of several cores. The verdict is the same without this package."""
