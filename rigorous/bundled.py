"""Files that the package can write out: example problems, and the checker as a single file."""

import ast
import tomllib
from dataclasses import dataclass
from importlib.resources import files

from rigorous.checker.registry import REGISTERED_MODULES
from rigorous.core.errors import InputError
from rigorous.core.version import VERSION

_PREAMBLE = '''\
#!/usr/bin/env python3
"""The independent checker of rigorous {version}, in one file. It needs only Python 3.14 or newer.

    python THIS_FILE CERTIFICATE... [--json]

Below are {which}.
They are unchanged but for their imports and the calls of register_entries, and are under the MIT
licence. Section numbers, and conditions in bold, are those of certificate-format.md.
"""
'''
_FULL_DESCRIPTION = "the modules of rigorous/checker/"
_SUBSET_DESCRIPTION = (
    "the modules of rigorous/checker/ that one certificate needs; other kinds are rejected"
)
_PACKAGE = "rigorous.checker"
# The launcher runs the checker's directory in a new interpreter, which does not apply to a script.
_LAUNCHER = "processes.launcher"


def _read_examples() -> dict[str, bytes]:
    entries = sorted(files("rigorous").joinpath("examples").iterdir(), key=lambda e: e.name)
    return {e.name[:-5]: e.read_bytes() for e in entries if e.name.endswith(".toml")}


def read_example_titles() -> dict[str, str]:
    """Return the title of each bundled example, by name."""
    return {name: tomllib.loads(text.decode())["title"] for name, text in _read_examples().items()}


def read_example(name: str) -> bytes:
    """Return the problem file of the example `name`. Raises InputError if there is none."""
    examples = _read_examples()
    if name not in examples:
        raise InputError(f"there is no example {name!r}; there are {', '.join(examples)}")
    return examples[name]


def build_single_file_checker(certificate: bytes | None = None) -> str:
    """Return the checker as one script, with only the modules that `certificate` needs, if given.

    Raises:
        InputError: If `certificate` is malformed.
    """
    if certificate is None:
        required_modules = [name for name in REGISTERED_MODULES if name != _LAUNCHER]
    else:
        required_modules = _find_required_modules(certificate)
    modules: dict[str, _Module] = {}
    for name in ("kernel.command", *required_modules, "__main__"):
        _include_module(name, modules)
    preamble = _PREAMBLE.format(
        version=VERSION, which=_FULL_DESCRIPTION if certificate is None else _SUBSET_DESCRIPTION
    )
    sections = [f"\n# {f' {name} ':=^98}\n{module.text}" for name, module in modules.items()]
    return "\n".join([preamble, _format_imports(list(modules.values())), *sections])


def _find_required_modules(certificate: bytes) -> list[str]:
    """Return the modules registered for the kinds in `certificate`, without checking its proofs."""
    from rigorous.checker.kernel.kinds import look_up_kind
    from rigorous.checker.kernel.limits import BUDGET, Budget, BudgetExhausted, Rejected
    from rigorous.checker.kernel.reading import decompress_certificate, parse_json
    from rigorous.checker.kernel.verify import check_outline, compute_step_limit

    budget = Budget(0)
    context_token = BUDGET.set(budget)
    try:
        value = parse_json(decompress_certificate(certificate))
        budget.max_steps = compute_step_limit(value, len(certificate))
        check_outline(value)
        for claim, supports in zip(value["claims"], value["support"], strict=True):
            for support in supports:
                if nested_proof := value["proofs"][support["proof"]].get("proof"):
                    look_up_kind("support", f"{claim['kind']} by {nested_proof['kind']}")
    except (Rejected, BudgetExhausted) as error:
        raise InputError(f"this is not a valid certificate: {error}") from None
    finally:
        BUDGET.reset(context_token)
    return sorted(name.removeprefix(f"{_PACKAGE}.") for name in budget.modules)


@dataclass
class _Module:
    """A checker module, split into its imports and its remaining source.

    Attributes:
        text: The source without the imports.
        dependencies: The checker modules that it imports.
        stdlib_imports: Its other imports as (module, name); the name is empty for `import module`.
    """

    text: str
    dependencies: list[str]
    stdlib_imports: set[tuple[str, str]]


def _include_module(name: str, modules: dict[str, _Module]) -> None:
    """Add module `name` to `modules` after its dependencies. Top-level names never collide."""
    if name not in modules:
        module = _read_module(name)
        for dependency in module.dependencies:
            _include_module(dependency, modules)
        modules[name] = module


def _read_module(name: str) -> _Module:
    root = files("rigorous").joinpath("checker")
    source = root.joinpath(name.replace(".", "/") + ".py").read_text(encoding="utf-8")
    module = _Module("", [], set())
    imports = [n for n in ast.parse(source).body if isinstance(n, ast.Import | ast.ImportFrom)]
    for node in imports:
        names = [ast.unparse(alias) for alias in node.names]
        if isinstance(node, ast.Import):
            module.stdlib_imports.update((imported, "") for imported in names)
        elif not node.level:
            module.stdlib_imports.update((node.module or "", imported) for imported in names)
        else:
            path = name.split(".")[: -node.level] + (node.module.split(".") if node.module else [])
            if root.joinpath("/".join(path)).is_dir():
                module.dependencies += [".".join([*path, imported]) for imported in names]
            else:
                module.dependencies.append(".".join(path))
    lines = source.splitlines(keepends=True)
    if imports:
        # The imports form one block. Delete it together with the blank line before it.
        del lines[imports[0].lineno - 2 : imports[-1].end_lineno]
    if name in REGISTERED_MODULES:
        lines.append("register_entries(REGISTRY_ENTRIES)\n")
    module.text = "".join(lines)
    return module


def _format_imports(modules: list[_Module]) -> str:
    """Return the deduplicated standard-library import statements of `modules`."""
    imported = sorted(set().union(*(module.stdlib_imports for module in modules)))
    lines = [f"import {origin}" for origin, name in imported if not name]
    for origin in dict.fromkeys(origin for origin, name in imported if name):
        names = [name for source, name in imported if source == origin and name]
        lines.append(f"from {origin} import {', '.join(names)}")
    return "\n".join(lines) + "\n"
