"""Whole runs on spoilt input. Under the `cli` fixture, all but a clear error raises."""

import shlex
from pathlib import Path

import pytest

from tests.fuzz import cases


@pytest.mark.parametrize("kind", cases.KINDS)
def test_a_run_ends_in_rows_or_in_a_clear_error(cli, generators, kind):
    for rng in generators(2):
        (command, *flags), data = kind(rng)
        Path("f").write_bytes(data if isinstance(data, bytes) else data.encode())
        line = shlex.join([command, "f", *flags]).replace("\0", "")  # no shell can pass one
        ran = cli(line, q=cases.fix.QUOTES)
        assert ran.code == 0 or "error" in ran.err.lower(), (line, data, ran)
