"""The CPU time of theorems about well-known ODEs, through the command and with the check.

python benchmarks/ode_targets.py [WORD]

With WORD, only the theorems whose names contain it are run.
"""

import sys

from measure import time_targets

SITES = [f"x{i}" for i in range(40)]
LORENZ_96 = [f"({SITES[i - 39]} - {SITES[i - 2]})*{SITES[i - 1]} - x{i} + 1" for i in range(40)]

# The name, the target in CPU seconds, and the problem file.
TARGETS = [
    (
        "The three equilibria of Lorenz, and no others",
        2,
        """
        [system]
        variables = ["x", "y", "z"]
        flow = ["10*(y - x)", "x*(28 - z) - y", "x*y - 8/3*z"]
        domain = [[-30, 30], [-30, 30], [-1, 60]]
        [goal]
        kind = "equilibria"
        """,
    ),
    (
        "van der Pol at μ = 100",
        20,
        """
        [system]
        variables = ["x", "y"]
        flow = ["y", "100*(1 - x^2)*y - x"]
        [goal]
        kind = "periodic-orbit"
        unique = true
        """,
    ),
    (
        "Hodgkin–Huxley at I = 10",
        20,
        """
        [system]
        variables = ["V", "m", "h", "n"]
        flow = [
            "10 - 120*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.4)",
            "rate((V + 40)/10)*(1 - m) - 4*exp(-(V + 65)/18)*m",
            "0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))",
            "0.1*rate((V + 55)/10)*(1 - n) - 0.125*exp(-(V + 65)/80)*n",
        ]
        definitions = { "rate(u)" = "u/(1 - exp(-u))" }
        [goal]
        kind = "periodic-orbit"
        unique = true
        """,
    ),
    (
        "The repressilator, in 6 variables",
        10,
        """
        [system]
        variables = ["m1", "m2", "m3", "p1", "p2", "p3"]
        flow = [
            "rate(p3) - m1", "rate(p1) - m2", "rate(p2) - m3",
            "0.2*(m1 - p1)", "0.2*(m2 - p2)", "0.2*(m3 - p3)",
        ]
        definitions = { "rate(p)" = "216/(1 + p^2) + 0.216" }
        [goal]
        kind = "periodic-orbit"
        unique = true
        """,
    ),
    (
        "Lorenz-96 in 40 variables at F = 1, the wave with 8 crests",
        60,
        f"""
        [system]
        variables = {SITES}
        flow = {LORENZ_96}
        start = {[f"1 + cos({i}*2*pi/5)/4" for i in range(40)]}
        [goal]
        kind = "periodic-orbit"
        unique = true
        """,
    ),
    (
        "A cycle of Chua's circuit that crosses a kink",
        10,
        """
        [system]
        variables = ["x", "y", "z"]
        flow = ["15.6*(y - x - diode)", "x - y + z", "-28*y"]
        definitions = { diode = "m1*x + (m0 - m1)*(abs(x + 1) - abs(x - 1))/2" }
        parameters = { m0 = -1.142857, m1 = -0.71429 }
        section = { normal = [0, 1, 0], direction = -1 }
        domain = [[-2.2, 2.8], [-4.6, 2.2]]
        [goal]
        kind = "periodic-orbit"
        unique = true
        """,
    ),
    (
        "Hénon–Heiles at E = 1/8, through y = 0.3026668",
        5,
        """
        [system]
        variables = ["x", "y", "px", "py"]
        hamiltonian = "(px^2 + py^2 + x^2 + y^2)/2 + x^2*y - y^3/3"
        energy = "1/8"
        section = { normal = [1, 0, 0, 0], direction = 1 }
        domain = [[-0.4, 0.6], [-0.5, 0.5]]
        [goal]
        kind = "periodic-orbit"
        near = [0.3, 0]
        unique = true
        """,
    ),
    (
        "A Lyapunov orbit of the Sun–Jupiter problem",
        10,
        """
        [system]
        variables = ["x","y","px","py"]
        hamiltonian = "(px^2+py^2)/2 + y*px - x*py - (1-mu)/r1 - mu/r2"
        definitions = {r1="sqrt((x+mu)^2+y^2)", r2="sqrt((x-1+mu)^2+y^2)"}
        parameters = {mu=0.0009537}
        energy = "-3.03/2 + mu*(1-mu)/2"
        section = {normal=[0,1,0,0], direction=1}
        domain = [[0.915,0.925],[-0.01,0.01]]
        [goal]
        kind = "periodic-orbit"
        near = [0.92080349, 0]
        unique = true
        """,
    ),
    (
        "A normal mode of two coupled oscillators",
        5,
        """
        [system]
        variables = ["a", "b", "pa", "pb"]
        hamiltonian = "(pa^2+pb^2+a^2+3*b^2+a^2*b^2)/2 + a^4/4"
        energy = 0.125
        section = { normal = [1, 0, 0, 0], direction = 1 }
        domain = [[-0.1, 0.1], [-0.1, 0.1]]
        [goal]
        kind = "periodic-orbit"
        unique = true
        """,
    ),
    (
        "Lorenz to t = 100, to 15 digits",
        30,
        """
        [system]
        variables = ["x", "y", "z"]
        flow = ["10*(y - x)", "x*(28 - z) - y", "x*y - 8/3*z"]
        start = [1, 1, 1]
        [goal]
        kind = "trajectory"
        duration = 100
        digits = 15
        """,
    ),
]

if __name__ == "__main__":
    time_targets(TARGETS, sys.argv[1:])
