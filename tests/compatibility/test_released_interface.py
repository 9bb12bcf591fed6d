"""Whatever a release offered is still offered. Add a file for each release; never edit one."""

import json
from pathlib import Path

import pytest

from tests.compatibility import interface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


def accepts_the_same_calls(old, new):
    if old is None or new is None:
        return old == new
    positional = [name for name, kind, _ in old if kind.startswith("POSITIONAL")]
    if [name for name, kind, _ in new if kind.startswith("POSITIONAL")][
        : len(positional)
    ] != positional:
        return False
    needed_before = {name for name, _, optional in old if not optional}
    needed_now = {name for name, _, optional in new if not optional}
    return needed_now <= needed_before and {a[0] for a in old} <= {a[0] for a in new}


def test_incompatible_signature_is_detected():
    first, second = ["a", "POSITIONAL_OR_KEYWORD", False], ["b", "POSITIONAL_OR_KEYWORD", True]
    assert accepts_the_same_calls([first], [first, second])
    assert not accepts_the_same_calls([first, second], [first])
    assert not accepts_the_same_calls([first], [second, first])
    assert not accepts_the_same_calls([first], [first, ["c", "KEYWORD_ONLY", False]])


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_names_arguments_flags_and_keys_remain(release):
    released, now = json.loads(release.read_text(encoding="utf-8")), interface.describe_python_api()
    assert set(released["words"]) - set(interface.list_flags_and_keys()) == set()
    assert released["python"].keys() - now.keys() == set()
    for name, arguments in released["python"].items():
        assert accepts_the_same_calls(arguments, now[name]), name
