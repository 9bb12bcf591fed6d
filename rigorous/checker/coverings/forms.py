"""Section 6: slope forms, which enclose a function on the cube [-1, 1]^n.

A form is a list of intervals: a value, and then n slopes. It encloses g if there is one number g_0
in the value such that, for each t in the cube, g(t) = g_0 + Σ σ_k·t_k with each σ_k in slope k.
"""

from collections.abc import Sequence

from ..arithmetic.interval import IntervalArithmetic, iv_add
from ..kernel.kinds import BITS, Interval

Form = list[Interval]
FORMS = IntervalArithmetic(BITS)


def bound_form(form: Form) -> Interval:
    """Return an interval that contains g_0 and the range of the function that `form` encloses."""
    radius = sum([max(-low, high) for low, high in form[1:]])
    return form[0][0] - radius, form[0][1] + radius


def add_form_constant(form: Form, constant: Interval) -> Form:
    """Return `form` + `constant`."""
    return [iv_add(form[0], constant), *form[1:]]


def combine_forms(factors: Sequence[Interval], forms: Sequence[Form]) -> Form:
    """Return the linear combination of `forms` with one of `factors` each, entry by entry."""
    result = []
    for entries in zip(*forms, strict=True):
        low = high = 0
        for least, greatest in map(FORMS.multiply, factors, entries):
            low += least
            high += greatest
        result.append((low, high))
    return result


def enclose_cubic_term(u: Form, p: Interval, q: Interval) -> Form:
    """Return the form of p·u² + q·u³.

    By the mean value theorem, its slopes are those of u times the derivative 2p·u + 3q·u² at some
    point in the range of u.
    """
    times = FORMS.multiply
    value = times(times(iv_add(times(q, u[0]), p), u[0]), u[0])
    span = bound_form(u)
    twice_p = (2 * p[0], 2 * p[1])
    thrice_q = (3 * q[0], 3 * q[1])
    derivative = times(iv_add(times(thrice_q, span), twice_p), span)
    return [value, *[times(derivative, slope) for slope in u[1:]]]
