"""The public class `Problem`, and problem files."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

from rigorous.core import values
from rigorous.core.errors import InputError
from rigorous.goals.base import Goal
from rigorous.numerics.systems import System
from rigorous.problem.completion import read_draft
from rigorous.problem.data import list_data_paths, read_data
from rigorous.problem.draft import Content, Draft
from rigorous.problem.goal import read_goal, read_goal_class
from rigorous.problem.landmarks import list_landmark_paths
from rigorous.problem.method import read_method, start_budget
from rigorous.problem.system import DEFAULT_KINDS, read_system
from rigorous.search.completion.requirements import MapRequirements
from rigorous.search.method import Method
from rigorous.timeseries.decoding import read_text

MAX_FILE_SIZE = 2**20
_TOP_KEYS = ("title", "system", "data", "goal", "method")
# tomllib takes quadratic time and memory in the number of parts of a dotted key.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){64}""")


class Problem:
    """A system, what to prove about it, and how.

    Give exactly one of `system` and `data`.

    Args:
        system: The [system] table of a problem file: a map or a flow.
        data: The [data] table: samples of a map.
        goal: The [goal] table.
        method: The [method] table.
        title: A title for the certificate and reports.
        directory: The base directory of relative file names.

    Raises:
        InputError: An argument or a file is invalid.
        NotProved: The data cannot be read within the limits of `method`.
    """

    draft: Draft | None
    """Set if the search must choose a section, a step or a domain."""
    goal: Goal | None
    method: Method
    title: str | None
    input_paths: tuple[Path, ...]
    """The absolute paths of the files that were read: problem, data and landmarks."""

    def __init__(
        self,
        *,
        system: Mapping[str, Any] | None = None,
        data: Mapping[str, Any] | None = None,
        goal: Mapping[str, Any] | None = None,
        method: Mapping[str, Any] | None = None,
        title: str | None = None,
        directory: str | os.PathLike[str] = ".",
    ) -> None:
        if (system is None) == (data is None):
            raise InputError("a problem needs exactly one of the tables [system] and [data]")
        base_directory = values.parse_path(directory, "directory")
        self.title = None if title is None else values.parse_string(title, "title")
        method = {} if method is None else method
        system_kinds = (
            DEFAULT_KINDS
            if goal is None or data is not None
            else read_goal_class(goal).system_kinds
        )
        self.draft = None if system is None else read_draft(system, goal, system_kinds)
        if self.draft is not None:
            goal = self.draft.placeholder_goal
        elif data is not None:
            self.system = read_data(data, base_directory, start_budget(method))
        else:
            self.system = read_system(system, system_kinds)
        self.goal = None if goal is None else read_goal(goal, self.declared_system)
        self.method = read_method(method, self.declared_system, self.goal, base_directory)
        paths = [
            *list_data_paths(data or {}, base_directory),
            *list_landmark_paths(method, base_directory),
        ]
        self.input_paths = tuple(path.absolute() for path in paths)

    @cached_property
    def system(self) -> System:
        """The system. Keys that the problem omits have the values that the search tries first."""
        problem, _ = next(self.iterate_completions())
        return problem.system

    @property
    def declared_system(self) -> System:
        """As `system`, but with arbitrary values for the omitted keys, so it needs no search."""
        return self.system if self.draft is None else self.draft.placeholder

    def iterate_completions(self) -> Iterator[tuple[Problem, Content]]:
        """Yield the complete problems to try in turn, each with the keys that were chosen for it.

        Raises:
            NotProved: No section or domain can be chosen.
        """
        if self.draft is None:
            yield self, {}
            return
        requirements = self.goal.get_map_requirements() if self.goal else MapRequirements()
        # A step in place of a section would add a dimension.
        has_max_dimension = self.declared_system.dimension >= values.MAX_DIMENSION
        if has_max_dimension or self.method.aspect or self.method.offset:
            requirements = replace(requirements, accepts_step=False)
        for system, goal, chosen in self.draft.iterate_completions(requirements):
            problem = copy(self)
            problem.draft, problem.system = None, read_system(system, [self.declared_system.kind])
            problem.goal = None if goal is None else read_goal(goal, problem.system)
            yield problem, chosen

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Problem:
        """Read the problem file at `path`. File names in it are relative to its directory.

        Raises:
            InputError: The file is unreadable or invalid.
        """
        file = values.parse_path(path, "the name of a problem file")
        text = read_text(file, MAX_FILE_SIZE)
        problem = cls(**_validate_tables(_parse_toml(text, file.name)), directory=file.parent)
        problem.input_paths = (file.absolute(), *problem.input_paths)
        return problem

    @classmethod
    def from_toml(cls, text: str, directory: str | os.PathLike[str] = ".") -> Problem:
        """Parse the TOML `text` of a problem, whose file names are relative to `directory`.

        Raises:
            InputError: The text is invalid.
        """
        text = values.parse_string(text, "a problem").removeprefix("\ufeff")
        return cls(**_validate_tables(_parse_toml(text, "the problem")), directory=directory)

    def __repr__(self) -> str:
        title = f" {self.title!r}" if self.title else ""
        goal = f"goal {self.goal.kind}" if self.goal else "no goal"
        system = self.system if self.draft is None else "a system for the search to complete"
        return f"<Problem{title}: {system}; {goal}; {self.method.enclosure} enclosure>"


ProblemLike = Problem | str | os.PathLike[str] | Mapping[str, Any]


def as_problem(source: ProblemLike) -> Problem:
    """Convert `source`, a Problem, a path, TOML text or a dict of tables, or raise InputError."""
    if isinstance(source, Problem):
        return source
    if isinstance(source, Mapping):
        return Problem(**_validate_tables(source))
    if isinstance(source, str) and ("\n" in source or re.match(r"\s*\w+\s*=\s*\{", source)):
        return Problem.from_toml(source)
    if isinstance(source, str | os.PathLike):
        return Problem.from_file(source)
    raise InputError(
        "a problem must be a Problem, a path, TOML text or a dict, not "
        f"{values.format_value(source)}"
    )


def _validate_tables(content: Mapping[str, Any]) -> dict[str, Any]:
    return values.Table(content, "the top level of the problem", _TOP_KEYS).content


def _parse_toml(text: str, name: str) -> dict[str, Any]:
    if len(text) > MAX_FILE_SIZE:
        raise InputError(f"{name} is larger than the limit of {MAX_FILE_SIZE >> 20} MiB")
    if _DEEP_KEY.search(text):
        raise InputError(f"{name} is nested too deeply")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{name} is not valid TOML: {error}{_suggest_syntax_fix(text, error)}"
        ) from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply") from None
    except ValueError, ArithmeticError:
        raise InputError(
            f"{name} has a number beyond the limit of {values.MAX_DIGITS} digits"
        ) from None


def _suggest_syntax_fix(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Return a hint for common mistakes in the line that `error` refers to, or else ""."""
    line_match = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(line_match[1]) - 1 if line_match else -1].partition("#")[0]
    if line.lstrip().startswith("```"):
        return ". Remove the lines of ``` around the text"
    if re.search(r"[=,\[][-\s0-9.*]*(pi\b|π)", line):
        return '. Put a multiple of pi in quotes, as in [0, "2*pi"]'
    if re.search(r"(^|[{,])\s*\w+\([\w\s,]*\)\s*=", line):
        return '. Put a function with its arguments in quotes, as in { "rate(u)" = "u^2" }'
    if re.search(r"(^|[{,])\s*\w*([^\W\x00-\x7f]|[₋₊])\w*\s*=", line):
        return '. Put a name that is not ASCII in quotes, as in { "θ" = 1 }'
    if re.search("[“”‘’−\u00a0]", line):
        return ". Replace typographic quotes, minus signs and spaces by plain ones"
    if re.search(r"[=,\[]\s*-?[0-9.]+\s*/", line):
        return '. Put a fraction in quotes, as in "8/3"'
    return ""
