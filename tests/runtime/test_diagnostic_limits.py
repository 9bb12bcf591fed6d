"""`audit` and `sweep` are stopped in the middle of a step that exceeds a limit."""

from functools import partial
from importlib import import_module
from unittest import mock

import pytest

import rigorous
from rigorous.runtime.progress import get_listener, use_listener
from rigorous.runtime.supervisor import run_supervised
from tests.runtime.support import block_in_c_call, hold_memory

LOGISTIC = {"variables": ["x"], "map": ["3.2*x*(1 - x)"], "domain": [[0, 1]]}
LIMITS = pytest.mark.parametrize(
    ("limit", "exceed_limit", "message"),
    [
        ({"time_limit": 3}, block_in_c_call, "time limit of 3 s"),
        ({"memory_limit": 0.1}, partial(hold_memory, 200), "memory limit of 0.1 GB"),
    ],
    ids=["time", "memory"],
)


def run_after_event(predicate, action, call):
    """Run `call`, and run `action` when it emits an event that satisfies `predicate`."""
    forward_event = get_listener()

    def handle_event(event):
        forward_event(event)
        if predicate(event):
            action()

    with use_listener(handle_event):
        return call()


def run_with_patch(module_name, attribute, action, call):
    with mock.patch.object(import_module(module_name), attribute, lambda *_: action()):
        return call()


def wrap_child_call(monkeypatch, module_name, wrapper):
    def supervise_wrapped(call, *arguments):
        return run_supervised(partial(wrapper, call), *arguments)

    monkeypatch.setattr(import_module(module_name), "run_supervised", supervise_wrapped)


@LIMITS
def test_an_audit_stops_at_the_limit(limit, exceed_limit, message, monkeypatch):
    module_name = "rigorous.diagnostics.audit"
    wrapper = partial(run_with_patch, module_name, "select_global_cells", exceed_limit)
    wrap_child_call(monkeypatch, module_name, wrapper)
    with pytest.raises(rigorous.NotProved, match=message):
        rigorous.audit({"system": LOGISTIC, "method": limit})


@LIMITS
def test_a_sweep_keeps_its_completed_steps(limit, exceed_limit, message, monkeypatch):
    wrapper = partial(run_after_event, lambda event: getattr(event, "steps", ()), exceed_limit)
    wrap_child_call(monkeypatch, "rigorous.diagnostics.sweep", wrapper)
    method = limit | {"spacing": 0.02}
    result = rigorous.sweep({"system": LOGISTIC, "method": method}, [0.005, 0.01])
    assert [(float(step.epsilon), step.betti[0]) for step in result.steps] == [(0.005, 1)]
    [note] = result.notes
    assert note.startswith("The sweep stopped before ε = 0.01")
    assert message in note
