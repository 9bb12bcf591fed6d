"""Phase portraits of a flow: the claimed orbits, or else one typical solution."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np

from rigorous.core.ragged import Floats
from rigorous.report.aliases import Json
from rigorous.report.base import Illustration, Result
from rigorous.report.flows.interpretation import ORBIT_KINDS
from rigorous.report.flows.solutions import PhaseSpace, Solution
from rigorous.report.flows.typical_solution import (
    find_typical_solution,
    get_main_proof,
    sample_proof_sets,
)
from rigorous.report.plotting import phase
from rigorous.report.plotting.layout import Panel
from rigorous.report.plotting.phase import Curve, PointSet, Scene
from rigorous.report.plotting.shadowing import CYCLE_LABEL, LOOP_LABEL
from rigorous.report.plotting.style import BLUE, FOREGROUND, PALETTE, RED, Colour, sample_colormap
from rigorous.report.plotting.view import Coordinates
from rigorous.report.wording import format_count

_KINDS_WITH_CONTEXT = ("entropy", "morse-graph")
_MAX_ARCS = 240
_MAX_INDIVIDUAL_ORBITS = 6
_TIME_SERIES_ARC_LENGTH = 15
_ARC_LENGTH_2D = 45
_ARC_LENGTH_3D = 170
"""The plotted arc lengths of a typical solution, in units of the plot's side."""
_LABEL = "floating-point illustration, not proof"


def illustrate_phase_space(result: Result, map_coordinates: Coordinates) -> list[Illustration]:
    """Return the phase portraits of `result`, whose map has `map_coordinates`."""
    orbits = _get_claimed_orbits(result)
    pseudo_orbits = get_main_proof(result).list_pseudo_orbits()
    if not orbits and not pseudo_orbits and result.claims[0].kind not in _KINDS_WITH_CONTEXT:
        return []
    space = PhaseSpace(result.claims[0].restricted_system, map_coordinates)
    if pseudo_orbits:
        illustrations = _illustrate_first_loop(space, pseudo_orbits)
    elif orbits:
        illustrations = _illustrate_orbits(space, orbits)
    else:
        illustrations = _illustrate_typical_solution(space, result)
    note = " The curves come from a floating-point integration of the certificate's formulas"
    if space.map.ranges:
        note += ", at the middle of the parameters' ranges"
    note += ". They are an illustration, and no part of the proof."
    if space.coordinates.n > 3:
        note += " Each panel is a projection."
    if result.claims[0].kind == "connecting-orbit":
        note += " The connection itself is not drawn."
    return [
        replace(illustration, caption=illustration.caption + note) for illustration in illustrations
    ]


def _get_claimed_orbits(result: Result) -> list[Json]:
    """Return the orbits of one report with the headline's parameters; reports may share orbits."""
    for report in result.claims:
        if report.parameters != result.claims[0].parameters:
            continue
        if report.kind in ORBIT_KINDS:
            return report.claims
        if report.kind == "connecting-orbit":
            return [report.claims[0]["from"], report.claims[0]["to"]]
    return []


def _illustrate_first_loop(space: PhaseSpace, pseudo_orbits: list[Floats]) -> list[Illustration]:
    cycle, loop = space.integrate_cycles(pseudo_orbits[:2])
    curves = [
        Curve(cycle.points, RED, f"{CYCLE_LABEL}, integrated", width_factor=3),
        Curve(loop.points, BLUE, f"{LOOP_LABEL}: {_LABEL}"),
    ]
    iterates = PointSet(loop.marks, FOREGROUND, _get_iterate_label(space))
    scene = _build_scene(space, curves, [iterates])
    panels = phase.create_panels(scene, "The periodic orbit and a loop")
    caption = "The periodic orbit and the first loop are followed from the centres of their boxes."
    return [Illustration("In phase space", caption, panels, len(panels))]


def _illustrate_orbits(space: PhaseSpace, claims: list[Json]) -> list[Illustration]:
    selected = _select_shortest_orbits(claims)
    solutions = space.integrate_orbits(selected)
    curves = [
        Curve(solution.points, colour, f"curves: {_LABEL}")
        for solution, colour in zip(solutions, _assign_colours(selected, claims), strict=True)
    ]
    dots = [
        PointSet(solution.marks, FOREGROUND, _get_iterate_label(space)) for solution in solutions
    ]
    all_iterates = PointSet(
        np.vstack([member.points for member in dots]), FOREGROUND, _get_iterate_label(space)
    )
    scene = _build_scene(space, curves, [all_iterates])
    noun = "orbit" if space.section else "solution"
    title = f"The {noun}" if len(claims) == 1 else f"The {len(claims):,} {noun}s"
    if len(selected) < len(claims):
        title = f"{len(selected):,} of the {len(claims):,} {noun}s"
    panels = phase.create_panels(scene, title)
    caption = (
        "Each periodic orbit of the map"
        if len(selected) == len(claims)
        else "Each of the shortest orbits"
    )
    caption += " is followed from its boxes."
    if space.section is None and space.forcing is None:
        caption += " An equilibrium shows as a dot alone."
    if len(claims) == 1:
        panels.append(_create_time_series_panel(space, solutions[0], f"The {noun} in time"))
        return [Illustration("In phase space", caption, panels, len(panels))]
    series = _create_time_series_panel(space, solutions[0], "The first of them in time")
    illustrations = [Illustration("In phase space", caption, [*panels, series], len(panels))]
    if len(panels) == 1:
        individual = []
        for t in _select_individual_orbits(selected):
            member = replace(scene, curves=[curves[t]], dots=[dots[t]])
            individual += phase.create_panels(
                member, _format_orbit_title(space, selected[t], solutions[t])
            )
        which = "Each orbit" if len(individual) == len(claims) else "Some of the orbits"
        illustrations.append(
            Illustration("One at a time", f"{which}, in the same view.", individual)
        )
    return illustrations


def _select_shortest_orbits(claims: list[Json]) -> list[Json]:
    """Return the shortest orbits, with at most `_MAX_ARCS` arcs in total but at least one orbit."""
    selected: list[Json] = []
    arcs = 0
    for claim in sorted(claims, key=lambda claim: claim["period"]):
        arcs += claim["period"]
        if selected and arcs > _MAX_ARCS:
            break
        selected.append(claim)
    return selected


def _assign_colours(selected: list[Json], claims: list[Json]) -> list[Colour]:
    """Return one colour per orbit, or per period if there are many `claims`."""
    if len(claims) <= _MAX_INDIVIDUAL_ORBITS:
        return list(PALETTE[: len(selected)])
    periods = sorted({claim["period"] for claim in claims})
    ramp = sample_colormap(len(periods))
    return [ramp[periods.index(claim["period"])] for claim in selected]


def _select_individual_orbits(orbits: list[Json]) -> list[int]:
    """Return the indices of a few `orbits`, selected round-robin by period."""
    by_period = defaultdict(list)
    for t, orbit in enumerate(orbits):
        by_period[orbit["period"]].append(t)
    interleaved = [t for rank in zip_longest(*by_period.values()) for t in rank if t is not None]
    return sorted(interleaved[:_MAX_INDIVIDUAL_ORBITS])


def _format_orbit_title(space: PhaseSpace, claim: Json, solution: Solution) -> str:
    title = format_count(claim["period"], "return" if space.section else "step")
    if space.section:
        title += f", time about {solution.times[-1]:.4g}"
    kind = claim.get("stability", "undecided")
    return title if kind == "undecided" else f"{title}: {kind}"


def _illustrate_typical_solution(space: PhaseSpace, result: Result) -> list[Illustration]:
    sets = sample_proof_sets(space, result)
    solution = find_typical_solution(space, result, sets)
    if solution is None:
        return []
    scene = build_typical_scene(space, solution, sets)
    panels = phase.create_panels(scene, "A typical solution")
    summary_count = len(panels)
    caption = "One solution, for context. Nothing is claimed of it."
    if space.forcing:
        caption += " Its stroboscopic points go on for longer than the curve."
    if result.claims[0].kind == "entropy" and space.section:
        marks = solution.marks[:, space.retained]
        title = f"Each of its first {len(marks):,} returns, and the next"
        view = space.map_coordinates.fit_view(marks).select_plane((0,))
        panels.append(partial(phase.draw_successive_iterates, points=marks, view=view, title=title))
    else:
        panels.append(
            _create_time_series_panel(
                space, _truncate_solution(solution, space, _TIME_SERIES_ARC_LENGTH), "Its start"
            )
        )
    return [Illustration("In phase space", caption, panels, summary_count)]


def build_typical_scene(space: PhaseSpace, solution: Solution, sets: Floats | None) -> Scene:
    """Return a scene of `solution` in `space`, with its iterates or the proof's `sets`."""
    length = _ARC_LENGTH_2D if space.coordinates.n == 2 else _ARC_LENGTH_3D
    curve = Curve(
        _truncate_solution(solution, space, length).points, PALETTE[0], f"a solution: {_LABEL}"
    )
    if sets is None or space.forcing:
        return _build_scene(
            space, [curve], [PointSet(solution.marks, FOREGROUND, _get_iterate_label(space))]
        )
    is_foreground = space.section is not None
    dots = PointSet(space.lift_points(sets), RED, "the sets of the proof", is_foreground)
    return _build_scene(space, [curve], [dots])


def _truncate_solution(solution: Solution, space: PhaseSpace, length: float) -> Solution:
    """Truncate `solution` to the arc length `length`, in units of the plot's side."""
    periods = space.coordinates.periods
    sides = np.where(periods, periods, np.ptp(solution.points, axis=0))
    increments = np.diff(solution.points, axis=0) / np.maximum(sides, 1e-300)
    count = 2 + np.searchsorted(np.cumsum(np.linalg.norm(increments, axis=1)), length)
    return replace(solution, times=solution.times[:count], points=solution.points[:count])


def _build_scene(space: PhaseSpace, curves: list[Curve], dots: list[PointSet]) -> Scene:
    section = None if space.normal is None else phase.Section(space.normal, space.level)
    return phase.build_scene(space.coordinates, curves, dots, section)


def _get_iterate_label(space: PhaseSpace) -> str:
    if space.section:
        return "returns"
    return "stroboscopic points" if space.forcing else "points one step apart"


def _create_time_series_panel(space: PhaseSpace, solution: Solution, title: str) -> Panel:
    return partial(
        phase.draw_time_series,
        times=solution.times,
        points=solution.points,
        coordinates=space.coordinates,
        title=title,
    )
