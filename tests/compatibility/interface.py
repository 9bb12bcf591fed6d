"""Describe the public interface. For a release: python -m tests.compatibility.interface > V.json"""

import contextlib
import inspect
import io
import json
import re

import rigorous
from rigorous import cli, steps, testing
from rigorous.goals.registry import GOALS, get_goal_class
from rigorous.problem import data, method, system


def describe_arguments(function):
    """Each argument's name, how it is passed, and whether it may be left out."""
    return [
        [argument.name, argument.kind.name, argument.default is not argument.empty]
        for argument in inspect.signature(function).parameters.values()
    ]


def describe_members(cls):
    """For each public member its arguments, or None if it is an attribute."""
    inherited = {name for base in (Exception, tuple, dict) for name in dir(base)}
    names = {*dir(cls), *getattr(cls, "__dataclass_fields__", ())}
    found = {}
    for name in sorted(names - inherited):
        member = getattr(cls, name, None)
        if not name.startswith("_"):
            found[name] = (
                describe_arguments(member)
                if inspect.isroutine(member) and callable(member)
                else None
            )
    return found


def describe_python_api():
    found = {"rigorous.Problem()": describe_arguments(rigorous.Problem)}
    for module in (rigorous, steps, testing):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                found[path] = None
                found |= {f"{path}.{key}": entry for key, entry in describe_members(value).items()}
            else:
                found[path] = describe_arguments(value)
    return found


def capture_help(*command):
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.suppress(SystemExit):
        cli.main([*command, "--help"])
    return output.getvalue()


def list_flags_and_keys():
    """The commands with their flags, and the keys of problem files."""
    commands = re.findall(r"(?m)^    (\w+)  ", capture_help())
    flags = {f"{c} {flag}" for c in commands for flag in re.findall(r" (--?\w+)", capture_help(c))}
    tables = {"system": system.KEYS, "data": data.KEYS, "method": method.KEYS}
    tables |= {kind: get_goal_class(kind).keys for kind in GOALS}
    keys = {f"[{table}] {key}".strip() for table, own in tables.items() for key in ("", *own)}
    return sorted(flags | keys)


if __name__ == "__main__":
    lines = [f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in describe_python_api().items()]
    print(
        f'{{"words": {json.dumps(list_flags_and_keys())},\n "python": {{\n'
        + ",\n".join(lines)
        + "\n}}"
    )
