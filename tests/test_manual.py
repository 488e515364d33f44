import doctest
import re

import pytest

from fincli.contract.verdicts import NAMES
from fincli.read.vendors import layouts
from tests import manual
from tests.support import ROOT, SAMPLES


@pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.name)
@pytest.mark.thorough
def test_examples_print_what_is_shown_and_links_lead_somewhere(page):
    assert page.read_text() == manual.with_fresh_output(page), "run: python -m tests.manual"
    for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / target).exists()


def test_python_examples(monkeypatch):
    monkeypatch.chdir(SAMPLES)
    outcome = doctest.testfile(str(ROOT / "docs" / "python.md"), module_relative=False)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


def test_the_reference_is_current():
    assert manual.REFERENCE.read_text() == manual.reference(), "run: python -m tests.manual"


def test_every_layout_is_documented():
    page = (ROOT / "docs" / "vendors.md").read_text()
    assert [layout.name for layout in layouts() if f"`{layout.name}`" not in page] == []


def test_every_finding_is_documented():
    page = manual.DOUBTS.read_text()
    assert [name for name in NAMES if f"`{name}`" not in page] == []


@pytest.mark.thorough
def test_each_findings_example_ends_as_its_entry_says(cli):
    page = manual.DOUBTS.read_text()
    quotes = re.search(r"```csv\n([^`]*)", page)[1]
    entries = re.findall(r"### `(.*)`\n\n```csv\n([^`]*)```\n\n`fincli ([^`]*)` (\w+)", page)
    assert len(entries) == page.count("```csv") - 1
    for name, rows, command, verb in entries:
        ran = cli(f"{command} t.csv", t=rows, q=quotes)
        level = {"stops": "error", "warns": "warning"}.get(verb, "note")
        assert re.search(rf"^{level}: .*\[{name}\]$", ran.err, re.M), (name, ran.err)
        assert ran.code == (verb == "stops"), (name, ran.err)
