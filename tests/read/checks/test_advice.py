"""Advice is part of the result: typed as printed, it gives the right number."""

import ast
import re

import pytest

from tests.read.checks.advice import columns, orders, rows, times
from tests.read.checks.examples import EXAMPLES
from tests.read.checks.test_each_check import run as run_example
from tests.support import ROOT

pytestmark = pytest.mark.thorough

CASES = [*columns.CASES, *times.CASES, *rows.CASES, *orders.CASES]
NAMES_A_FLAG = re.compile(r"--[a-z]|aimed\(|_flag\b|\{flags?\b|advice|remedy")
WITHOUT_A_CASE = (
    # The flag is what the message is about, and not its remedy.
    *("or write elsewhere", "too far back for", "has no effect", "Give a name for each"),
    *("Run without --state", "--keep can't carry", " is not in the ", "has two values for"),
    *("inspect --save-layout", "--clean would leave out"),
    # The limits of a run, where the right number is that of a smaller one.
    *("--col venue=NAME", "deletions are among", "that can be listed", "cancels are among"),
)


def run(cli, case, advice=None):
    files = {
        name: text if isinstance(text, bytes) else text.replace("|", "\n") + "\n"
        for name, text in case.files.items()
    }
    command = case.command if advice is None else case.command.replace(case.instead_of, "")
    return cli(f"{command} {re.sub('[{}]', '', advice or '')} --strict", **files)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.says)
def test_advice_gives_the_right_number(cli, case):
    doubted = run(cli, case)
    assert doubted.fails(1, case.says), doubted.err
    for advice, right in case.right.items():
        printed = re.split(r"\{.*?\}| (?=--)", advice)
        assert all(part.strip() in doubted.err for part in printed), doubted.err
        column, _, values = right.partition("=")
        found = run(cli, case, advice).texts(column)
        texts = [text[: len(values)] if column == "time" else text for text in found]
        assert ",".join(text.removesuffix(".0") for text in texts) == values, advice


def test_a_saved_layout_keeps_a_decimal_comma_to_its_input(cli):
    files = {"t": "time,price\n10:00,1.236\n", "q": 'time,bid,ask\n09:59,"1,234","1,236"\n'}
    command = "effective-spread t.csv --quotes q.csv --strict"
    assert cli(command, **files).fails(1, "--decimal-comma", "unless it is saved in one's layout")
    assert cli("inspect q.csv --decimal-comma --save-layout q.toml").code == 0
    assert cli(f"{command} --layout quotes=q.toml").numbers("effective_spread") == [0.002]


def messages_that_name_a_flag():
    """The longest stretch of plain words in each."""
    for path in (ROOT / "fincli").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if not isinstance(call, ast.Call):
                continue
            is_message = re.search(r"\.report$|remarks\.count$|^DataError$", ast.unparse(call.func))
            if is_message and NAMES_A_FLAG.search(" ".join(map(ast.unparse, call.args))):
                texts = (n.value for n in ast.walk(call) if isinstance(n, ast.Constant))
                yield max((text for text in texts if isinstance(text, str)), key=len)


def test_every_message_that_names_a_flag_has_a_case(cli):
    said = [run(cli, case).err for case in CASES]
    said += [run_example(cli, name, example.trips).err for name, example in EXAMPLES.items()]
    untried = [words for words in messages_that_name_a_flag() if words not in "".join(said)]
    assert [words for words in untried if not any(own in words for own in WITHOUT_A_CASE)] == []
