"""All Matplotlib code. It takes arrays and text, never a certificate or a problem."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rigorous.report.plotting import figure

type Figure = figure.Figure
"""Matplotlib's figure, for annotations. The alias is lazy, so it does not import Matplotlib."""
