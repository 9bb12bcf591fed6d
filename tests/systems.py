"""Systems and helpers that many tests share."""

from fractions import Fraction
from pathlib import Path

import rigorous
from rigorous.numerics.formula.program import compile_formulas
from rigorous.numerics.systems.formula import MapSystem
from rigorous.runtime.budget import Budget
from rigorous.search.strategies.choice import create_strategy

ROOT = Path(__file__).resolve().parent.parent


def make_henon(a=1.4, domain=((-1.5, 1.5), (-0.4, 0.4))):
    return {
        "variables": ["x", "y"],
        "map": ["1 + y - a*x^2", "0.3*x"],
        "parameters": {"a": a},
        "domain": [list(side) for side in domain],
    }


def make_interval_map(formula, low=-1, high=1, **options):
    return {"variables": ["x"], "map": [formula], "domain": [[low, high]], **options}


def compile_system(formulas, variables, parameters=None, periodic=()) -> MapSystem:
    """Return a system on the unit box, bypassing the validation of problem files."""
    parameters = parameters or {}
    domain = ((Fraction(0), Fraction(1)),) * len(variables)
    program = compile_formulas(formulas, variables, parameters)
    return MapSystem(tuple(variables), parameters, domain, periodic, tuple(formulas), program)


def prove_goal(system, kind, method=None, **goal) -> rigorous.Proof:
    problem = rigorous.Problem(system=system, goal={"kind": kind, **goal}, method=method or {})
    return rigorous.prove(problem, workers=1)


def get_claims(verdict, kind):
    return [claim for claim in verdict.claims if claim["kind"] == kind]


def box_contains(box, point):
    return all(Fraction(a) <= x <= Fraction(b) for (a, b), x in zip(box, point, strict=True))


def make_strategy(problem):
    return create_strategy(problem.system, problem.method, Budget.from_limits())
