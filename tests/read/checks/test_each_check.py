"""Every check's own example: a file that trips it, its advice as printed, and a sound file."""

import re
from textwrap import dedent

import pytest

import fincli
from fincli.contract.verdicts import VERDICTS, Verdict
from fincli.read.checks.judge import JUDGES, WATCHERS
from tests.read.checks.examples import EXAMPLES
from tests.support import ROOT

each_check = pytest.mark.parametrize("name", EXAMPLES)


def run(cli, name, file, flags=""):
    t, q = (dedent(text).lstrip("\n") for text in (file, EXAMPLES[name].quotes))
    return cli(f"{EXAMPLES[name].command} t.csv {flags}", t=t, q=q)


@each_check
def test_it_is_mended_or_its_advice_gives_the_right_number(cli, name):
    example = EXAMPLES[name]
    ran = run(cli, name, example.trips, "--strict")
    assert f"[{name}]" in ran.err
    if example.undo:
        assert re.search(f"^note: .*{re.escape(example.undo)}.*\\[{name}\\]$", ran.err, re.M)
        for flags in (example.undo, f"--allow {name}"):
            undone = run(cli, name, example.trips, f"{flags} --strict")
            assert (undone.code, f"[{name}]" in undone.err) == (0, False), undone.err
            assert undone.out != ran.out
    else:
        assert ran.fails(1, example.advice), ran.err
        ran = run(cli, name, example.trips, f"{example.advice or f'--allow {name}'} --strict")
    for column, values in example.right.items():
        assert ran.numbers(column) == pytest.approx(values)


@each_check
def test_the_sound_file_passes(cli, name):
    ran = run(cli, name, EXAMPLES[name].sound, "--strict")
    assert (bool(ran.rows), f"[{name}]" in ran.err) == (True, False)


@each_check
def test_an_allowed_finding_neither_stops_nor_is_printed(cli, name):
    ran = run(cli, name, EXAMPLES[name].trips, f"--allow {name}")
    assert (ran.code, f"[{name}]" in ran.err) == (0, False)


@each_check
def test_quiet_hides_no_stop(cli, name):
    example = EXAMPLES[name]
    ran = run(cli, name, example.trips, "-q")
    stops = not example.undo and name != "idle-flag"
    assert (ran.code, f"[{name}]" in ran.err, bool(ran.out)) == (stops, stops, not stops)


def test_every_check_has_an_example():
    assert {check.name for check in (*JUDGES, *WATCHERS)} - {"", "vendor-doubts"} <= {*EXAMPLES}


def test_every_finding_has_a_verdict_and_every_verdict_a_finding():
    paths = (path for path in (ROOT / "fincli").rglob("*.py") if path.name != "verdicts.py")
    source = "".join(path.read_text() for path in paths)
    raised = set(re.findall(r'(?:\.report|_once|\.count|finding)\(\s*"([a-z/-]+)",', source))
    assert len(raised) > 40
    assert raised <= VERDICTS.keys()
    assert [case for case in VERDICTS if f'"{case.partition("/")[0]}' not in source] == []
    assert set(VERDICTS.values()) == set(Verdict)


def test_an_unknown_name_is_a_usage_error(cli):
    assert cli("vwap t.csv --allow price-stpe", t="price,size\n1,1\n").fails(2, "price-step")


def test_python_gets_the_name(tmp_path):
    (path := tmp_path / "t.csv").write_text("price,size\n2,3\n2,-1\n,1\n")
    with pytest.raises(fincli.DataError) as stop:
        fincli.vwap(path)
    assert stop.value.name == "negative-sizes"
    with pytest.warns(fincli.FincliWarning) as caught:
        assert fincli.vwap(path, signed_sizes=True)["volume"][0] == 4
    assert [warning.message.name for warning in caught] == ["missing-values"]
