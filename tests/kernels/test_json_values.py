"""The walk over lines of JSON, against Python's own parser."""

import json
import random

import pytest

from fincli.read.formats import json_fields

PATHS = json_fields.Paths(["a", "ab?", "c*", "c[].#1"])
MESSAGE = '{"a": -1.5e+3,"ab":false,"c":[[0,"x"],[null,10],[]],"d":{"a":[true,{}]}}'


@pytest.fixture
def read(kernel, monkeypatch):
    monkeypatch.setattr(json_fields, "kernel", kernel)
    return lambda *lines: json_fields.JsonFields("\n".join(lines).encode(), PATHS)


def test_values_are_as_written_and_know_their_lines(read):
    fields = read('{"abc":1}', f"17.5: {MESSAGE}\r")
    assert fields.plain.to_list() == [True, True]
    assert fields.values(json_fields.PREFIX).to_list() == [None, "17.5: "]
    assert fields.values("a").to_list() == [None, "-1.5e+3"]
    assert fields.values("ab?").to_list() == [None, "false"]
    assert fields.values("c[].#1").to_list() == ["x", "10", None]
    assert fields.owners("c[]").to_list() == [1, 1, 1]


def test_nothing_has_no_lines(read):
    assert read().plain.is_empty()


@pytest.mark.parametrize(
    "line",
    [
        *('{"a":1,"a":2}', '{"a":null}', '{"a":""}', '{"ab":"true"}', r'{"\u0061":1}', "{}{}", "x"),
        '{"d":' + "[" * 99 + "]" * 99 + "}",
        '{"c":[' + "0," * 99 + "0]}",  # more values than there is room for
    ],
)
def test_what_is_odd_is_not_plain(read, line):
    assert read(line).plain.to_list() == [False]


def test_a_plain_line_is_valid_json(read):
    rng, lines = random.Random(1), []
    for _ in range(600):
        at = rng.randrange(1, len(MESSAGE) - 1)
        slip = rng.choice(["", *'{}[],:"0e.- '])
        lines.append(MESSAGE[:at] + slip + MESSAGE[at + rng.randrange(2) :])
    fields = read(*lines)
    plain = fields.plain.arg_true()
    assert 50 < len(plain) < len(lines)
    decoder = json.JSONDecoder(parse_float=str, parse_int=str)
    expected = [decoder.raw_decode(lines[nth])[0].get("a") for nth in plain]
    assert fields.values("a")[plain].to_list() == expected
