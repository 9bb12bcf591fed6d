"""The CPU time of the goal `chaos` on well-known systems, through the command and with the check.

python benchmarks/chaos_targets.py [WORD]

With WORD, only the systems whose names contain it are run. The time limit is 120 s.
"""

import sys

from measure import time_targets

SITES = [f"x{i}" for i in range(6)]
LORENZ_96 = [f"({SITES[i - 5]} - {SITES[i - 2]})*{SITES[i - 1]} - x{i} + 8" for i in range(6)]

# The name, the target in CPU seconds, and the table [system].
SYSTEMS = [
    (
        "Lorenz at (10, 28, 8/3)",
        5,
        """
        variables = ["x", "y", "z"]
        flow = ["10*(y - x)", "x*(28 - z) - y", "x*y - 8/3*z"]
        start = [1, 1, 1]
        """,
    ),
    (
        "Rössler at (0.2, 0.2, 5.7)",
        5,
        """
        variables = ["x", "y", "z"]
        flow = ["-y - z", "x + 0.2*y", "0.2 + z*(x - 5.7)"]
        start = [1, 1, 0]
        """,
    ),
    (
        "Rössler at (0.1, 0.1, 14)",
        5,
        """
        variables = ["x", "y", "z"]
        flow = ["-y - z", "x + 0.1*y", "0.1 + z*(x - 14)"]
        start = [1, 1, 0]
        """,
    ),
    (
        "Chua's circuit",
        60,
        """
        variables = ["x", "y", "z"]
        flow = ["15.6*(y - 2/7*x + 3/14*(abs(x + 1) - abs(x - 1)))", "x - y + z", "-28*y"]
        start = [0.7, 0, 0]
        """,
    ),
    (
        "Hénon–Heiles at E = 1/8",
        60,
        """
        variables = ["x", "y", "px", "py"]
        hamiltonian = "(px^2 + py^2 + x^2 + y^2)/2 + x^2*y - y^3/3"
        energy = "1/8"
        start = [0, -0.2, 0.44, 0]
        """,
    ),
    (
        "The folded towel map",
        30,
        """
        variables = ["x", "y", "z"]
        map = [
            "3.8*x*(1 - x) - 0.05*(y + 0.35)*(1 - 2*z)",
            "0.1*((y + 0.35)*(1 - 2*z) - 1)*(1 - 1.9*x)",
            "3.78*z*(1 - z) + 0.2*y",
        ]
        start = [0.085, -0.121, 0.075]
        """,
    ),
    (
        "Chialvo's map",
        30,
        """
        variables = ["x", "y"]
        map = ["x^2*exp(y - x) + 0.03", "0.89*y - 0.18*x + 0.28"]
        start = [1, 1]
        """,
    ),
    (
        "Rulkov's map",
        30,
        """
        variables = ["x", "y"]
        map = ["4.3/(1 + x^2) + y", "y - 0.001*(x + 1)"]
        start = [-1, -3]
        """,
    ),
    (
        "The standard map at k = 0.5",
        30,
        """
        variables = ["x", "p"]
        map = ["x + p + 0.5*sin(x)", "p + 0.5*sin(x)"]
        domain = [[0, "2*pi"], ["-pi", "pi"]]
        periodic = ["x", "p"]
        """,
    ),
    (
        "Lorenz-96 in 6 variables at F = 8",
        60,
        f"""
        variables = {SITES}
        flow = {LORENZ_96}
        start = [8, 8.1, 8, 7, 8, 8]
        """,
    ),
    (
        "Hyperchaotic Rössler",
        60,
        """
        variables = ["x", "y", "z", "w"]
        flow = ["-y - z", "x + 0.25*y + w", "3 + x*z", "-0.5*z + 0.05*w"]
        start = [-10, -6, 0, 10]
        """,
    ),
]
TEMPLATE = '[system]{}[goal]\nkind = "chaos"\n[method]\ntime_limit = 120\n'

if __name__ == "__main__":
    targets = [(name, seconds, TEMPLATE.format(system)) for name, seconds, system in SYSTEMS]
    time_targets(targets, sys.argv[1:])
