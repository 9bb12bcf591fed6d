"""Section 2: a system that is given by a formula."""

from fractions import Fraction
from typing import Any

from ..arithmetic.evaluation import FormulaMap
from ..arithmetic.formula import NAME, RESERVED, UNDEFINED, FormulaParser, Step
from ..kernel.kinds import BITS, MAX_VARIABLES, Box, IntervalMap, System, look_up_kind
from ..kernel.limits import locate_errors, require
from ..kernel.reading import quote_value
from ..kernel.syntax import check_shape, read_box
from ..kernel.theorem import format_box


class FormulaSystem(System):
    """The components of the map are the `steps` at the indices `outputs`."""

    max_dimension = MAX_VARIABLES
    angles: Any = None

    @staticmethod
    def get_dimension(value: dict[str, Any]) -> Any:
        return len(value["variables"]) if type(value.get("variables")) is list else None

    def __init__(self, value: Any) -> None:
        self.value = value
        self.margins = {}
        variables = value["variables"]
        self.definitions = value.get("definitions", [])
        declared = [*variables, *value["parameters"], *(name for name, _ in self.definitions)]
        self.names = declared
        for name in declared:
            require(name not in RESERVED, "syntax", f"{quote_value(name)} cannot be a name")
        require(len(set(declared)) == len(declared), "syntax", "the names must all differ")
        if not all(map(NAME.fullmatch, declared)):
            look_up_kind("check", "names")(declared)

        names = {name: Step("variable", t) for t, name in enumerate(variables)}
        self.ranges = {}
        for name, given in value["parameters"].items():
            if type(given) is list:
                names[name] = Step("parameter", len(self.ranges))
                [self.ranges[name]] = read_box([given])
            else:
                names[name] = Step("constant", number=Fraction(given))
        if any("pi" in end for side in value["domain"] for end in side):
            self.angles = look_up_kind("check", "angles")(value)
            self.domain = self.angles.domain
        else:
            check_shape(value["domain"], "box", "system.domain", len(variables))
            self.domain = read_box(value["domain"])
        is_nondegenerate = all(low < high for low, high in (*self.domain, *self.ranges.values()))
        require(
            is_nondegenerate,
            "syntax",
            "the domain and the parameters' intervals must have low < high",
        )
        self.periods = []
        for name, (low, high) in zip(variables, self.domain, strict=True):
            self.periods.append(high - low if name in value["periodic"] else None)

        self.parser = FormulaParser(names)
        self._parse_formulas(self.parser)
        self.build_map(list(self.ranges.values()))  # This rejects an operation that is not known.
        if value["periodic"]:
            look_up_kind("check", "periodicity")(self)

    def _parse_formulas(self, parser: FormulaParser) -> None:
        variables = self.value["variables"]
        if self.angles:
            self.angles.bind_variables(parser, variables)
        # A name is rejected before its definition, so it cannot resolve to a function such as e.
        parser.names.update(dict.fromkeys((name for name, _ in self.definitions), UNDEFINED))
        for name, text in self.definitions:
            with locate_errors(f"the definition of {name}"):
                parser.names[name] = parser.steps[parser.parse_text(text)]
        self.steps = parser.steps
        self.outputs = []
        for name, text in zip(variables, self.value["map"], strict=True):
            with locate_errors(f"the formula for {name}"):
                self.outputs.append(parser.parse_text(text))
        if self.angles:
            self.angles.scale_outputs(parser, self.outputs)
        self.evaluator = (
            look_up_kind("evaluator", "branches") if parser.has_branches else FormulaMap
        )

    def build_map(self, parameters: Box, bits: int = BITS) -> IntervalMap:
        function: IntervalMap = self.evaluator(self.steps, self.outputs, parameters, bits)
        return function

    def to_inner_box(self, box: Box) -> Box:
        return self.angles.convert_box(box, outward=False) if self.angles else box

    def to_outer_box(self, box: Box) -> Box:
        return self.angles.convert_box(box, outward=True) if self.angles else box

    def describe_setting(self, with_domain: bool) -> list[str]:
        value = self.value
        formulas = ", ".join(" ".join(text.split()) for text in value["map"])
        settings = [
            f"any {name} in {format_box([given])}" if name in self.ranges else f"{name} = {given}"
            for name, given in value["parameters"].items()
        ]
        ending = f", with {', '.join(settings)}." if settings else "."
        point = ", ".join(value["variables"])
        lines = [f"Let {self.choose_symbol('f')}({point}) = ({formulas}){ending}"]
        for name, text in self.definitions:
            lines.append(f"Here {name} = {' '.join(text.split())}.")
        for name, side in zip(value["variables"], value["domain"], strict=True):
            if name in value["periodic"]:
                lines.append(f"The variable {name} wraps round {format_box([side])}.")
        if with_domain:
            lines.append(f"The domain is {format_box(value['domain'])}.")
        return lines


REGISTRY_ENTRIES = {
    "system": {"map": FormulaSystem},
    "shape": {
        "values": "_:number|number*2",
        "map": (
            "kind:string variables:string* map:string*n definitions?:string*2* parameters:values "
            "domain:string*2*n periodic:string*"
        ),
    },
}
