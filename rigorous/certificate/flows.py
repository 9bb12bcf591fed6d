"""The `atlas` proof, which wraps another proof with Taylor models, and bounds on return times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import ctx

from rigorous.certificate.claims import Claim
from rigorous.certificate.encoding import Json
from rigorous.certificate.parts import ProofFamily, ProofPart
from rigorous.checker.integrator.box_map import enclose_return_time
from rigorous.core.boxes import inflate_box
from rigorous.core.exact import Box, Interval
from rigorous.numerics.formula.balls import use_working_precision
from rigorous.numerics.integration.ball_enclosures import bound_return_time, enclose_return_times
from rigorous.numerics.integration.cycle_boxes import CycleBoxes
from rigorous.numerics.integration.taylor_model import ModelSelection, TaylorModel
from rigorous.numerics.systems.flow import FlowSystem

_BITS_STEP = 8


def wrap_in_atlases(
    system: FlowSystem, family: ProofFamily, claims: list[Claim]
) -> tuple[ProofFamily, list[Claim]]:
    """Return `family` with each proof in its atlas, and its merged `claims` with their times."""
    selections = [part.atlas.get_selection() for part in family if part.atlas]
    wrapped = [wrap_in_atlas(*pair) for pair in zip(family, selections, strict=True)]
    times = _AtlasTimes(system, family, selections)
    return wrapped, [claim.with_return_times(times) for claim in claims]


def wrap_in_atlas(part: ProofPart, selection: ModelSelection | CycleBoxes) -> ProofPart:
    """Return `part` within the proof that confirms the enclosures in `selection`."""
    if isinstance(selection, CycleBoxes):
        kind, evidence = "integration", encode_cycle_boxes(selection)
    else:
        kind, evidence = "atlas", _encode_atlas(selection)
    proof = {"kind": kind, "parameters": part.proof["parameters"], **evidence, "proof": part.proof}
    return ProofPart(proof, [(claim, {"support": support}) for claim, support in part.claims])


def encode_cycle_boxes(cycle: CycleBoxes) -> Json:
    """Return the keys of a proof `integration` that describe the boxes of `cycle`."""
    boxes = [
        {"center": box.center, "radii": box.radii, "steps": steps}
        for box, steps in zip(cycle.models, cycle.steps, strict=True)
    ]
    return {"settings": cycle.settings._asdict(), "boxes": boxes}


def _encode_atlas(selection: ModelSelection) -> Json:
    config, models = selection.config, selection.models
    return {
        "unit": config.unit,
        "bits": math.ceil(max(model.bits for model in models) / _BITS_STEP) * _BITS_STEP,
        "room": max(model.headroom_bits for model in models),
        "order": config.order,
        "weights": list(config.weights),
        "models": [_encode_model(model) for model in models],
        "tree": selection.tree,
    }


def _encode_model(model: TaylorModel) -> Json:
    return {
        "centre": model.center,
        "radii": model.radii,
        "terms": model.terms,
        "errors": model.errors,
        "slack": model.enclosure_radii,
        "grain": model.step_bits,
        "steps": model.steps,
        "landing": model.section_substeps,
    }


@dataclass(frozen=True)
class _AtlasTimes:
    """The `ReturnTimes` that the models of each part of a family give."""

    system: FlowSystem
    family: ProofFamily
    selections: list[ModelSelection | CycleBoxes]

    def bound_longest(self) -> Fraction:
        return max(
            bound_return_time(own)
            if isinstance(own, ModelSelection)
            else max(box.time[1] for box in own.models)
            for own in self.selections
        )

    def enclose_period(self, boxes: Sequence[Box]) -> Interval | None:
        if not self.system.has_section:
            return None
        parts = zip(self.family, self.selections, strict=True)
        spans = [_enclose_period(self.system, boxes, part, selection) for part, selection in parts]
        low, high = min(low for low, _ in spans), max(high for _, high in spans)
        unit = _floor_to_power_of_ten((high - low) / 5)
        return math.floor(low / unit) * unit, math.ceil(high / unit) * unit


def _enclose_period(
    system: FlowSystem,
    boxes: Sequence[Box],
    part: ProofPart,
    selection: ModelSelection | CycleBoxes,
) -> Interval:
    # A claim's angles are rounded outward again on conversion to radians.
    inflated = [inflate_box(box, Fraction(1, 500)) for box in boxes]
    if isinstance(selection, CycleBoxes):
        periods = list(system.periods)
        times = [enclose_return_time(selection.models, list(box), periods) for box in inflated]
        lows, highs = zip(*times, strict=True)
        return sum(lows, Fraction(0)), sum(highs, Fraction(0))
    ranges = tuple((Fraction(a), Fraction(b)) for a, b in part.proof["parameters"].values())
    with use_working_precision():
        ctx.prec = selection.config.unit + 96
        return enclose_return_times(selection, inflated, ranges, system.domain, system.periods)


def _floor_to_power_of_ten(value: Fraction) -> Fraction:
    return Fraction(10) ** math.floor(math.log10(value.numerator) - math.log10(value.denominator))
