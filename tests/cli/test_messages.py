import io
import sys

import pytest

from fincli.cli import messages


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def shown_by_a_long_run(monkeypatch):
    def on(kind):
        monkeypatch.setattr(messages, "_PATIENCE_SECONDS", 0)
        monkeypatch.setattr(sys, "stderr", terminal := Terminal())
        monkeypatch.setenv("TERM", kind)
        with messages.Messages(quiet=False) as run:
            run.progress("trades.csv", 0.5)
        return terminal.getvalue()

    return on


def test_a_long_run_shows_its_progress(shown_by_a_long_run):
    assert "reading trades.csv" in shown_by_a_long_run("xterm")


def test_progress_leaves_no_blank_line_on_a_terminal_that_cannot_redraw(shown_by_a_long_run):
    assert shown_by_a_long_run("dumb") == ""
