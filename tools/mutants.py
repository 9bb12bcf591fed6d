"""The mutants of the checker: small changes to its syntax tree, each with a name.

A mutant is named by its function and the text of its change, so the name is stable when lines move.
"""

import ast
import copy
import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

MAX_MUTATED_INTEGER = 10
SWAPS: dict[type, type] = {
    **{ast.Lt: ast.LtE, ast.Gt: ast.GtE, ast.Eq: ast.NotEq, ast.In: ast.NotIn, ast.Is: ast.IsNot},
    **{ast.Add: ast.Sub, ast.LShift: ast.RShift, ast.BitAnd: ast.BitOr, ast.And: ast.Or},
}
SWAPS |= {new: old for old, new in SWAPS.items()}
SWAPS |= {ast.Mult: ast.Add, ast.Mod: ast.FloorDiv, ast.BitXor: ast.BitOr}
SWAPS |= dict.fromkeys((ast.FloorDiv, ast.Div, ast.Pow), ast.Mult)
OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}
CHECK_PREFIXES = ("require", "map_tasks", "check", "_check", "expect")
STEP_ACCOUNTING_NAMES = (
    "charge_steps",
    "charge_transient_steps",
    "compute_cost_factor",
    "cost",
    "steps",
)


@dataclass
class Mutant:
    """`unit` is the function or top-level assignment in which `new` replaces `old`."""

    module: str
    owner: str
    change: str
    unit: ast.stmt
    old: Any
    new: ast.AST

    @property
    def name(self) -> str:
        return f"{self.owner}: {self.change}"

    @property
    def version(self) -> str:
        """A digest of the code of `unit`."""
        return compute_code_digest(self.unit)


@cache
def compute_code_digest(unit: ast.stmt) -> str:
    return hashlib.sha256(ast.unparse(unit).encode()).hexdigest()[:12]


def get_last_name(node: ast.AST) -> str:
    return str(getattr(node, "id", None) or getattr(node, "attr", ""))


def generate_replacements(node: Any) -> Iterator[ast.AST]:
    def replace_fields(**fields: Any) -> Any:
        return type(node)(**{**dict(ast.iter_fields(node)), **fields})

    match node:
        case ast.Compare(ops=ops, comparators=terms):
            for t, op in enumerate(ops):
                yield replace_fields(ops=[*ops[:t], SWAPS[type(op)](), *ops[t + 1 :]])
            if len(ops) > 1:
                yield replace_fields(ops=ops[:-1], comparators=terms[:-1])
                yield replace_fields(left=terms[0], ops=ops[1:], comparators=terms[1:])
        case ast.BoolOp(op=op, values=values):
            yield replace_fields(op=SWAPS[type(op)]())
            for t in range(len(values)):
                rest = [*values[:t], *values[t + 1 :]]
                yield replace_fields(values=rest) if rest[1:] else rest[0]
        case ast.BinOp(op=op) | ast.AugAssign(op=op):
            yield replace_fields(op=SWAPS[type(op)]())
        case ast.UnaryOp(operand=operand) | ast.Call(func=ast.Name("abs"), args=[operand]):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)) if value <= MAX_MUTATED_INTEGER:
            yield ast.Constant(0 if value == 1 else value + 1)
        case ast.Name(id=name) if name in OPPOSITES:
            yield replace_fields(id=OPPOSITES[name])
        case ast.Raise():
            yield ast.Pass()
        case ast.Expr(value=ast.Call(func=func)) if get_last_name(func).startswith(CHECK_PREFIXES):
            yield ast.Pass()


def walk_mutable_nodes(node: ast.AST) -> Iterator[tuple[ast.AST, ast.AST]]:
    """Yield (node, parent), except in messages, annotations, `strict` and step accounting."""
    for field, value in ast.iter_fields(node):
        children = value if isinstance(value, list) else [value]
        if (
            isinstance(node, ast.Call)
            and get_last_name(node.func) == "map_tasks"
            and field == "args"
        ):
            children = children[:2]
        for child in children:
            match child:
                case ast.JoinedStr() | ast.keyword(arg="strict") | ast.Subscript(ast.Name("dict")):
                    pass
                case ast.Call(func=name) | ast.Assign([name]) if (
                    get_last_name(name) in STEP_ACCOUNTING_NAMES
                ):
                    pass
                case ast.AST() if field not in ("annotation", "returns", "decorator_list"):
                    yield child, node
                    yield from walk_mutable_nodes(child)


def iterate_units(body: list[ast.stmt], prefix: str = "") -> Iterator[tuple[str, ast.stmt]]:
    for node in body:
        if isinstance(node, ast.ClassDef):
            yield from iterate_units(
                [f for f in node.body if isinstance(f, ast.FunctionDef)], node.name
            )
        elif isinstance(node, ast.FunctionDef):
            yield f"{prefix}.{node.name}".lstrip("."), node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            name = get_last_name(node.targets[0] if isinstance(node, ast.Assign) else node.target)
            if name.isupper():
                yield name, node


def substitute_node(tree: Any, old: ast.AST, new: ast.AST) -> Any:
    return ast.fix_missing_locations(copy.deepcopy(tree, {id(old): new}))


def measure_common_prefix(a: str, b: str) -> int:
    return next((t for t in range(len(a)) if a[t] != b[t : t + 1]), len(a))


def describe_change(node: ast.AST, parent: ast.AST, new: ast.AST) -> str:
    """Return the code before and after the change, with 20 characters of context."""
    if isinstance(new, ast.Pass):
        return "delete " + ast.unparse(node)[:60]
    context = parent if isinstance(node, ast.Constant | ast.Name) else node
    before, after = ast.unparse(context), ast.unparse(substitute_node(context, node, new))
    start = measure_common_prefix(before, after)
    end = measure_common_prefix(before[start:][::-1], after[start:][::-1])
    texts = (t[max(start - 20, 0) : len(t) - max(end - 20, 0)] for t in (before, after))
    return "  ->  ".join(" ".join(text.split()) for text in texts)


def get_module_name(path: Path, directory: Path) -> str:
    return ".".join(path.relative_to(directory).with_suffix("").parts)


def collect_mutants(directory: Path) -> list[Mutant]:
    mutants, seen = [], Counter[tuple[str, ...]]()
    for path in sorted(directory.rglob("[a-z]*.py")):
        module = get_module_name(path, directory)
        for owner, unit in iterate_units(ast.parse(path.read_text("utf-8")).body):
            for node, parent in walk_mutable_nodes(unit):
                for new in generate_replacements(node):
                    change = describe_change(node, parent, new)
                    seen[key := (owner, change)] += 1
                    change += f" ({seen[key]})" if seen[key] > 1 else ""
                    mutants.append(Mutant(module, owner, change, unit, node, new))
    return mutants


def index_name_references(directory: Path) -> dict[str, list[tuple[str, str, ast.stmt]]]:
    """Map each name to the module, owner and code of each unit that refers to it."""
    references = defaultdict(list)
    for path in directory.rglob("[a-z]*.py"):
        for owner, unit in iterate_units(ast.parse(path.read_text("utf-8")).body):
            for name in set(map(get_last_name, ast.walk(unit))):
                references[name].append((get_module_name(path, directory), owner, unit))
    return references
