"""One reading of the rows: how they are written, or trivially selected, changes no verdict."""

import random
import re
import shlex

import pytest

from tests.laws import dialects, faults
from tests.laws.commands import CASES_OF_A_LAW
from tests.read.checks.examples import EXAMPLES

pytestmark = pytest.mark.thorough

ALWAYS_TRUE = ("1 = 1", '"{0}" is null or "{0}" is not null')
IS_THOROUGH = CASES_OF_A_LAW > 8

each_subject = pytest.mark.parametrize(
    "key",
    [
        *(f"{name} trips" for name in EXAMPLES),
        *(f"{name} sound" for name in EXAMPLES if IS_THOROUGH),
        *(f"drawn {number}" for number in range(CASES_OF_A_LAW)),
    ],
)


def subject_of(key):
    name, which = key.split()
    return faults.drawn(random.Random(key)) if name == "drawn" else faults.of_example(name, which)


def outcome(cli, subject, dialect=dialects.commas, flags=""):
    """The exit code, each finding's verdict and name, and the result."""
    others = (f"--{name} {dialect(name, text)}" for name, text in subject.others.items())
    line = f"{subject.line} {dialect('input', subject.text)} {' '.join(others)} {flags}"
    ran = cli(line)
    findings = [
        (verdict, name)
        for verdict, text in re.findall("^(note|warning|error): (.*)", ran.err, re.M)
        for name in re.findall(r"\[([a-z-]+)\]", text)
    ]
    header, _, rows = ran.out.partition("\n")
    log = f"{dialect.__name__}: fincli {line}\n{ran.err}"
    return (ran.code, sorted(findings), header.lower(), rows), log


@each_subject
def test_any_dialect_gives_the_same_findings_and_result(cli, key):
    subject = subject_of(key)
    expected, first_log = outcome(cli, subject)
    count = len(dialects.OTHER_DIALECTS) if IS_THOROUGH and key.endswith("trips") else 2
    for dialect in random.Random(key).sample(dialects.OTHER_DIALECTS, count):
        actual, log = outcome(cli, subject, dialect)
        assert actual == expected, f"{subject.text}\n{first_log}\n{log}"


@each_subject
def test_a_condition_that_is_always_true_changes_nothing(cli, key):
    subject, rng = subject_of(key), random.Random(key)
    expected, first_log = outcome(cli, subject)
    for condition in ALWAYS_TRUE if IS_THOROUGH else [rng.choice(ALWAYS_TRUE)]:
        column = rng.choice(subject.text.partition("\n")[0].split(","))
        actual, log = outcome(
            cli, subject, flags=f"--where {shlex.quote(condition.format(column))}"
        )
        assert actual == expected, f"{subject.text}\n{first_log}\n{log}"
