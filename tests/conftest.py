import csv
import gc
import io
import os
import shlex
from dataclasses import dataclass
from functools import cache

import pytest
import typer.main
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from fincli.cli.app import build_app

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("FINCLI_EXAMPLES", "8")),  # CI then draws more
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever of our modules are loaded. Its cases would then
# depend on which tests a worker ran before.
providers._get_local_constants = providers.Constants

# As the program has them. CI's second run has Polars' default, as callers of the API do.
os.environ.setdefault("POLARS_ENGINE_AFFINITY", "in-memory")
gc.set_threshold(200_000)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each subprocess would compile all of fincli


def pytest_collection_finish():
    gc.freeze()  # or Hypothesis would go through every module again and again


@cache
def _program(*words):
    """Building it for each run would take a third of the tests' time."""
    return typer.main.get_command(build_app(words))


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))

    def texts(self, column):
        return [row[column] for row in self.rows]

    def numbers(self, column):
        return [float(text) if text else None for text in self.texts(column)]

    def fails(self, code, *words):
        return self.code == code and not self.out and all(word in self.err for word in words)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run a command line in a new folder. Keywords are files to write first: t="..." is t.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FINCLI_DEBUG", "1")  # a fault of ours fails the test with its traceback

    def run(line, **files):
        for stem, content in files.items():
            data = content if isinstance(content, bytes) else content.encode()
            (tmp_path / f"{stem}.csv").write_bytes(data)
        words = shlex.split(line)
        capfd.readouterr()
        flags = {word.partition("=")[0] for word in words[1:] if word.startswith("-")}
        with pytest.raises(SystemExit) as leaving:
            _program(*words[:1], *sorted(flags))(words, prog_name="fincli")
        return Ran(leaving.value.code or 0, *capfd.readouterr())

    return run
