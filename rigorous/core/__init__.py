"""Exceptions, exact numbers, intervals and array utilities that every other package uses."""
