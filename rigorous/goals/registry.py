"""Every kind of goal. Only the package of the goal that a problem names is imported."""

from pkgutil import resolve_name

from rigorous.goals.base import Goal

GOALS = {
    "chaos": "chaos.goal:ChaosGoal",
    "conley-index": "conley_index.goal:ConleyIndexGoal",
    "periodic-orbit": "orbits.goal:PeriodicOrbitGoal",
    "periodic-orbits": "orbits.goal:PeriodicOrbitsGoal",
    "connecting-orbit": "connections.goal:ConnectingOrbitGoal",
    "entropy": "entropy.goal:EntropyGoal",
    "equilibria": "equilibria.goal:EquilibriaGoal",
    "morse-graph": "morse.goal:MorseGraphGoal",
    "trajectory": "trajectory.goal:TrajectoryGoal",
}


def get_goal_class(kind: str) -> type[Goal]:
    """Return the class registered for `kind`, which is a key of GOALS."""
    goal_class: type[Goal] = resolve_name(f"rigorous.goals.{GOALS[kind]}")
    return goal_class
