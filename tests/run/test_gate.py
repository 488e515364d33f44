"""What becomes of stops: they come together, write nothing, and give answers that work."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

import fincli
from fincli.contract.answers import CONDITION, answer
from fincli.contract.findings import StopError, finding
from fincli.contract.remarks import Remarks
from fincli.errors import DataError
from fincli.metrics.vwap import Vwap
from fincli.run.gate import gate


def with_steps(*symbols):
    rows = (f"{sym},{price},1\n" for price in (600, 601, 602, 6.02, 6.01) for sym in symbols)
    return "sym,price,size\n" + "".join(rows)


THREE_FAULTS = with_steps("A") + "B,10,1\nB,10,-2\nC,10,1\nC,0,1\nC,10,1\n"
NAMES = ["negative-sizes", "price-step", "stand-in-values"]


@pytest.mark.parametrize("flags", ["", "-q", "--running", "--state s", "--plot p.png"])
def test_stops_come_all_at_once_and_write_nothing(cli, flags):
    Path("out.csv").write_text("the last result")
    for destination in ("", "-o out.csv"):
        ran = cli(f"vwap t.csv {flags} {destination}", t=THREE_FAULTS)
        assert ran.fails(1, *(f"[{name}]" for name in NAMES)), ran
    assert sorted(os.listdir()) == ["out.csv", "t.csv"]
    assert Path("out.csv").read_text() == "the last result"


def test_python_gets_them_all_too(tmp_path):
    (path := tmp_path / "t.csv").write_text(THREE_FAULTS)
    with pytest.raises(fincli.DataError) as stop:
        fincli.vwap(path)
    assert (stop.value.name, re.findall(r"\[([a-z-]+)\]", str(stop.value))) == (NAMES[0], NAMES)


def test_allowing_a_symbol_lifts_its_stop_alone(cli):
    assert cli("vwap t.csv", t=with_steps("A", "AB")).fails(1, "price-step:A ", "price-step:AB ")
    ran = cli("vwap t.csv --allow price-step:A")
    assert (ran.fails(1, "--allow price-step:AB "), "price-step:A " in ran.err) == (True, False)
    for flags in ("price-step:A --allow price-step:AB", "price-step:A,price-step:AB", "price-step"):
        assert cli(f"vwap t.csv --strict --allow {flags}").numbers("volume") == [5, 5]


def test_only_the_answers_that_work_are_printed():
    answers = [
        answer("works", signed_sizes=True),
        answer("changes nothing", all_rows=True),
        answer("leaves no row", where="1 = 0"),
        answer("fails", layout="none"),
        answer("is another command's", quote_lag="0"),
        answer("has a blank", where=CONDITION),
    ]
    stop = finding("negative-sizes", "sizes are negative", *answers)

    def trial(offered):
        remarks, options = Remarks(), offered.applied(Vwap())
        if options.layout:
            raise DataError("there is no price")
        if not (options.signed_sizes or options.where):
            remarks.add(stop)
        return remarks, 0 if options.where else 3

    remarks = Remarks()
    with pytest.raises(StopError) as error, gate(Vwap(), remarks, trial):
        remarks.add(stop)
    printed = [own.typed for own in error.value.findings[0].answers]
    assert printed == ["--signed-sizes", "--where SQL", "--allow negative-sizes"]


def pasted(err, flag):
    """The flag with its value as printed, and as a shell then hands it over."""
    typed = re.search(rf"""{flag} (?:"(?:\\.|[^"])*"|'[^']*'|[^\s'"])+""", err)[0]
    shell = subprocess.run(["sh", "-c", f"printf '%s\\n' {typed}"], capture_output=True, text=True)
    assert shell.stdout.splitlines() == shlex.split(typed)
    return typed


@pytest.mark.parametrize("symbol", ["BRK B", "$SPX", "O'NEIL", "ES1!", "NYSE:A", "EUR/USD"])
def test_an_answer_with_a_symbol_pastes_into_a_shell(cli, symbol):
    typed = pasted(cli("vwap t.csv", t=with_steps(symbol)).err, "--allow")
    assert cli(f"vwap t.csv {typed}").numbers("volume") == [5]


@pytest.mark.parametrize("heading", ["price", "Trade Price", "Price ($)", "Buyer's price"])
def test_a_condition_pastes_into_a_shell(cli, heading):
    line = f"vwap t.csv --col {shlex.quote(f'price={heading}')}"
    typed = pasted(cli(line, t=f"{heading},size\n10,1\n0,2\n10,4\n").err, "--where")
    assert cli(f"{line} {typed}").numbers("volume") == [5]
