import io
import sys

import pytest

from rigorous.cli import display
from rigorous.runtime.progress import PartialResultEvent, emit_event, logger, report_progress


class FakeTerminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def no_delays(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for name in ("SECONDS_BETWEEN_LINES", "SECONDS_BEFORE_BAR", "_SECONDS_BETWEEN_FRAMES"):
        monkeypatch.setattr(display, name, 0)


def capture_display(stream, monkeypatch, quiet=False, animated=False):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        with display.show_progress(quiet, animated):
            logger.info("spacing [0.1]")
            emit_event(PartialResultEvent("3 orbits"))
            report_progress("period 2", 1, 4)
            logger.warning("left out one")
            report_progress("period 2", 1, 2)
            print("the theorem")
    return stream.getvalue()


@pytest.mark.parametrize("animated", [False, True])
def test_a_terminal_gets_a_bar_with_the_best_result(animated, monkeypatch, capsys):
    text = capture_display(FakeTerminal(), monkeypatch, animated=animated)
    for fragment in ("━", "spacing [0.1]", "25% period 2", "3 orbits", "s] left out one\n"):
        assert fragment in text
    assert capsys.readouterr().out == "the theorem\n"


def test_a_file_gets_plain_lines(monkeypatch):
    lines = [
        line.split(" s] ")[1] for line in capture_display(io.StringIO(), monkeypatch).splitlines()
    ]
    assert lines[0] == "spacing [0.1]"
    assert "period 2: 25%; best so far, unchecked: 3 orbits" in lines


def test_so_does_a_terminal_on_a_bare_python(monkeypatch):
    monkeypatch.setattr(display, "find_spec", lambda name: None)
    text = capture_display(FakeTerminal(), monkeypatch)
    assert "period 2: 25%" in text
    assert "\x1b" not in text


def test_quiet_leaves_only_warnings(monkeypatch):
    [line] = capture_display(FakeTerminal(), monkeypatch, quiet=True).splitlines()
    assert line.endswith("left out one")
