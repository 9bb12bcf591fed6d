"""Decide whether the search must complete a [system] table."""

from collections.abc import Collection
from typing import cast

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.numerics.systems.ode import OdeSystem
from rigorous.problem import equations
from rigorous.problem.draft import Content, Draft
from rigorous.problem.flow_draft import FlowDraft, has_full_state_hints
from rigorous.problem.goal import read_goal_class
from rigorous.problem.map_draft import MapDraft
from rigorous.problem.ode_draft import OdeDraft
from rigorous.problem.system import read_system, read_system_table


def read_draft(
    content: object, goal: Content | None, system_kinds: Collection[str]
) -> Draft | None:
    """Return the draft of a problem, or None if there is nothing for the search to choose.

    Args:
        content: The [system] table.
        goal: The [goal] table.
        system_kinds: The kinds of system that the goal supports.

    Raises:
        InputError: A table is invalid.
    """
    table = read_system_table(content)
    variables = table.get_required(
        "variables", values.make_list_parser(equations.read_declared_name)
    )
    if equations.get_field_key(table) not in table:
        needs_domain = "start" in table and "domain" not in table and "map" in system_kinds
        return MapDraft(table, len(variables), goal) if needs_domain else None
    if goal is not None and read_goal_class(goal).needs_ode_domain:
        system = cast(OdeSystem, read_system(content, system_kinds))
        return None if system.domain else OdeDraft(table, system, goal)
    has_map = "section" in table or "step" in table
    if "flow" not in system_kinds or (
        "ode" in system_kinds and not has_map and "energy" not in table
    ):
        return None
    needs_projection = "section" in table and has_full_state_hints(goal, len(variables))
    if has_map and "domain" in table and not needs_projection:
        return None
    try:
        return FlowDraft(table, variables, goal).with_start_energy()
    except RecursionError:
        raise InputError("[system] has a formula that is nested too deeply") from None
