"""Every check's own example: a file that trips it, its advice as printed, and a sound file."""

import re
from textwrap import dedent

import pytest

import fincli
from fincli.contract.verdicts import NAMES
from fincli.read.checks.judge import CHECKS
from tests.support import ROOT

each_check = pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.name)


def run(cli, check, file, flags=""):
    t, q = (dedent(text).lstrip("\n") for text in (file, check.example.quotes))
    return cli(f"{check.example.command} t.csv {flags}", t=t, q=q)


@each_check
def test_the_advice_gives_the_right_number(cli, check):
    example = check.example
    doubted = run(cli, check, example.trips, "--strict")
    assert doubted.fails(1, example.advice), doubted.err
    assert f"[{check.name}]" in doubted.err or "--strict" not in doubted.err
    settled = run(
        cli, check, example.trips, f"{example.advice or f'--allow {check.name}'} --strict"
    )
    for column, values in example.right.items():
        assert settled.numbers(column) == pytest.approx(values)


@each_check
def test_the_sound_file_passes(cli, check):
    assert run(cli, check, check.example.sound, "--strict").rows


@each_check
def test_an_allowed_warning_is_not_printed(cli, check):
    assert (
        f"[{check.name}]" not in run(cli, check, check.example.trips, f"--allow {check.name}").err
    )


def test_every_warning_has_a_listed_name():
    source = "".join(path.read_text() for path in (ROOT / "fincli").rglob("*.py"))
    raised = set(re.findall(r'\.(?:report|warn_at_once|count)\(\s*"([a-z-]+)",', source))
    assert len(raised) > 20
    assert raised <= set(NAMES)


def test_an_unknown_name_is_a_usage_error(cli):
    assert cli("vwap t.csv --allow price-stpe", t="price,size\n1,1\n").fails(2, "price-step")


def test_python_gets_the_name(tmp_path):
    (path := tmp_path / "t.csv").write_text("trade_id,price,size\n1,2,3\n1,2,3\n")
    with pytest.warns(fincli.FincliWarning) as caught:
        fincli.vwap(path)
    assert [warning.message.name for warning in caught] == ["repeated-rows"]
    assert fincli.vwap(path, allow="repeated-rows", strict=True)["volume"][0] == 6
