"""Small problems that the tests of the audit and the sweep share."""

import numpy as np

from proofs import series

FIXED_POINT = {"kind": "periodic-orbit", "period": 1}
HENON = {
    "variables": ["x", "y"],
    "map": ["1 + y - 1.4*x^2", "0.3*x"],
    "domain": [[-1.5, 1.5], [-0.4, 0.4]],
}
LOGISTIC = {"variables": ["x"], "map": ["3.9*x*(1 - x)"], "domain": [[0, 1]]}


def make_henon_problem(count=100_000, **method):
    return {
        "data": {"series": np.array(series.simulate_henon(count))},
        "goal": FIXED_POINT,
        "method": {"spacing": 0.05, "epsilon": 0.005, **method},
    }


def make_logistic_problem(**constants):
    return {
        "data": {"series": np.array(series.simulate_logistic(20_000)), **constants},
        "goal": FIXED_POINT,
    }
