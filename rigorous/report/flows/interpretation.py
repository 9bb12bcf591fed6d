"""The interpretation, for the flow, of claims about its map.

mathematics.md proves each sentence, under "What follows for the flow". Only a Poincaré
section excludes equilibria and determines a least period.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from fractions import Fraction
from typing import override

from rigorous.report import typeset
from rigorous.report.aliases import Json
from rigorous.report.base import ClaimReport
from rigorous.report.notation import Notation
from rigorous.report.rounding import round_box_outward, round_lower_bound, round_to_digits
from rigorous.report.wording import format_count

ORBIT_KINDS = ("periodic-orbit", "unique-orbit")
_HEADLINE_DIGITS = 7
_MAX_STEP_LENGTH = 12
_MAX_PERIODS_LISTED = 40


def is_forced(system: Json) -> bool:
    """Return whether a formula of `system` uses the time variable, which may be unused."""
    equations = system.get("flow") or [system["hamiltonian"]]
    texts = [*equations, *(text for _, text in system.get("definitions", ()))]
    return system.get("time") in re.findall(r"\w+(?:\[[0-9]+\])?", " ".join(texts))


def create_interpretation(system: Json, names: Mapping[str, str]) -> FlowInterpretation:
    """Return the interpretation of `system`. `names` maps each declared name to its LaTeX."""
    if "section" in system:
        return _PoincareMapInterpretation(system, names)
    return (
        _StroboscopicMapInterpretation(system, names)
        if is_forced(system)
        else _TimeStepMapInterpretation(system, names)
    )


class FlowInterpretation(ABC):
    """Translates claims about the map into statements about the flow."""

    iterate = "step"
    """The noun for one application of the map."""

    def __init__(self, system: Json, names: Mapping[str, str]) -> None:
        self.system = system
        self.names = names

    @property
    @abstractmethod
    def map_name(self) -> str:
        """The name of the map, with its article."""

    @abstractmethod
    def describe_orbits(self, orbits: list[Json], notation: Notation) -> list[str]:
        """Return sentences in `notation` on the solutions through the periodic `orbits`."""

    def format_headline(self, report: ClaimReport) -> str:
        """Return the headline of `report`, qualified by the map that it refers to."""
        map_headline = report.format_headline()
        if report.kind != "entropy":
            return f"For {self.map_name}, {map_headline[0].lower()}{map_headline[1:]}"
        headline = f"{map_headline} for each {self.iterate}"
        if rates := _find_best_rate(report.claims):
            headline += f", and {round_lower_bound(rates['lower_bound'])} for each unit of time"
        return headline

    def describe_consequences(self, report: ClaimReport, notation: Notation) -> list[str]:
        """Return sentences in `notation` on what the claims of `report` imply for the flow."""
        if report.kind in ORBIT_KINDS:
            return self.describe_orbits(report.claims, notation)
        if report.kind == "entropy":
            return self._describe_entropy(report.claims, notation)
        return [self.describe_limitations(report.kind)]

    def describe_limitations(self, kind: str) -> str:
        """Return the caveat for a `kind` of claim that is stated only for the map."""
        return f"This is about the map, whose orbits advance by one {self.iterate} at a time."

    def _describe_entropy(self, claims: list[Json], notation: Notation) -> list[str]:
        sentences = [f"The lower bound is for each {self.iterate}."]
        if per_time := _find_best_rate(claims):
            [[_, upper_bound]] = round_box_outward([["0", per_time["longest_return"]]])
            max_time = notation.format_numbers(upper_bound)
            rate = notation.format_numbers(round_lower_bound(per_time["lower_bound"]))
            sentences.append(
                notation.render_sentence(
                    t"On the invariant set, a {self.iterate} takes a time of at most {max_time}. "
                    t"So the flow has a compact invariant set on which its topological entropy "
                    t"is at least {rate} for each unit of time."
                )
            )
        return sentences


def _find_best_rate(claims: list[Json]) -> Json | None:
    rates = [claim["per_time"] for claim in claims if "per_time" in claim]
    return max(rates, key=lambda rate: Fraction(rate["lower_bound"]), default=None)


class _PoincareMapInterpretation(FlowInterpretation):
    iterate = "return"

    @property
    def map_name(self) -> str:
        return "the return map"

    @override
    def format_headline(self, report: ClaimReport) -> str:
        if report.kind not in ORBIT_KINDS:
            return super().format_headline(report)
        if len(report.claims) > 1:
            return f"At least {len(report.claims):,} distinct closed orbits of the flow"
        (orbit,) = report.claims
        subject = "A stable limit cycle" if orbit.get("stability") == "sink" else "A closed orbit"
        low, high = round_to_digits(orbit["time"], _HEADLINE_DIGITS)
        return f"{subject}, with a period between {low} and {high}"

    @override
    def describe_limitations(self, kind: str) -> str:
        if kind != "orbit-count":
            return super().describe_limitations(kind)
        scope = " on the energy level" if "energy" in self.system else ""
        return (
            f"These are closed orbits of the flow{scope}, and a period here is a number of "
            "returns. One that misses the section, or returns to it outside the box, is not "
            "counted."
        )

    @override
    def describe_orbits(self, orbits: list[Json], notation: Notation) -> list[str]:
        if len(orbits) == 1:
            [time] = round_box_outward([orbits[0]["time"]])
            sentences = [
                notation.render_sentence(
                    t"It lies on a closed orbit of the flow, which is not an equilibrium, and "
                    t"whose least period in time is in {notation.format_interval(time)}."
                )
            ]
        else:
            sentences = [
                "They lie on as many closed orbits of the flow, and none is an equilibrium."
            ]
        if self.system["periodic"]:
            sentences.append("An orbit may close only after whole turns of a variable that wraps.")
        multipliers = "Floquet multipliers, less the multiplier 1 along the flow"
        if "energy" in self.system:
            multipliers += " and the multiplier 1 across the energy levels"
        sentences += _describe_stability(
            orbits,
            notation,
            multipliers=multipliers,
            sink="a stable limit cycle",
        )
        if len(orbits) > 1 and not notation.has_tables:
            sentences.append(_format_period_list(orbits, notation))
        return sentences


class _StroboscopicMapInterpretation(FlowInterpretation):
    @property
    def map_name(self) -> str:
        return "the stroboscopic map"

    @override
    def describe_orbits(self, orbits: list[Json], notation: Notation) -> list[str]:
        step = notation.format_formula(self.system["step"], self.names)
        sentences = [
            notation.render_sentence(
                t"Each periodic point starts a solution that repeats after its period times the "
                t"step, {step}. That need not be the solution's least period, and it may be "
                t"constant."
            )
        ]
        if self.system["periodic"]:
            sentences.append("It may repeat only after whole turns of a variable that wraps.")
        return sentences + _describe_stability(
            orbits,
            notation,
            multipliers="Floquet multipliers, over that time",
            sink="an asymptotically stable solution",
        )


class _TimeStepMapInterpretation(FlowInterpretation):
    @property
    def map_name(self) -> str:
        step = " ".join(self.system["step"].split())
        if len(step) > _MAX_STEP_LENGTH:
            return "the map over one step"
        return f"the map over the time {step}"

    @override
    def describe_orbits(self, orbits: list[Json], notation: Notation) -> list[str]:
        return ["A periodic point of this map may be an equilibrium of the flow."]

    @override
    def describe_limitations(self, kind: str) -> str:
        general = super().describe_limitations(kind)
        return f"{general} A periodic point of it may be an equilibrium of the flow."


def _describe_stability(
    orbits: list[Json], notation: Notation, multipliers: str, sink: str
) -> list[str]:
    """`multipliers` and `sink` name the flow's counterparts of the map's multipliers and sinks."""
    sentences = []
    if any(orbit.get("multipliers") for orbit in orbits):
        sentences.append(f"The multipliers of the map are the {multipliers}.")
        if len(orbits) == 1 and not notation.has_tables:
            items = " and ".join(map(notation.format_multiplier, orbits[0]["multipliers"]))
            sentences.append(f"They can be listed so as to lie in {items}.")
    sinks = sum(orbit.get("stability") == "sink" for orbit in orbits)
    if sinks:
        sentences.append(f"So {'the' if sinks == 1 else 'each'} sink gives {sink}.")
    return sentences


def _format_period_list(orbits: list[Json], notation: Notation) -> str:
    rows = []
    for orbit in sorted(orbits, key=lambda orbit: (orbit["period"], Fraction(orbit["time"][0]))):
        [time] = round_box_outward([orbit["time"]])
        kind = f" ({orbit['stability']})" if "stability" in orbit else ""
        return_count = format_count(orbit["period"], "return")
        rows.append(f"{return_count}: {notation.format_interval(time)}{kind}")
    items = typeset.format_block(rows, "orbits", _MAX_PERIODS_LISTED)
    return f"Their least periods in time lie in these intervals:{items}"
