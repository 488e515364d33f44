"""The parsers of cells and options, called directly, against Python's own."""

import json
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from fincli.declarations import units
from fincli.errors import FincliError
from fincli.read.columns.arrays import read_list
from fincli.read.formats.dialect import sniff
from fincli.read.values.cells import Faults
from fincli.read.values.numbers import parse_numbers
from fincli.read.values.times.epochs import parse_epochs
from fincli.read.values.times.spellings import parse_stamp
from fincli.read.values.times.text_columns import parse_text
from tests.fuzz import cases, mutations

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def spoilt(rng, spellings, count):
    spelling = rng.choice(spellings)
    cells = (spelling.format(rng.randrange(10)) for _ in range(count))
    return [mutations.of_text(rng, cell, 2) if rng.random() < 0.5 else cell for cell in cells]


def test_a_time_in_a_column_is_read_as_it_is_alone(generators):
    for rng in generators(100):
        cells = spoilt(rng, cases.TIMES[:2] if rng.random() < 0.5 else cases.TIMES, 3)
        for kind, times in parse_text(pl.Series(cells), None).items():
            for cell, ns in zip(cells, times, strict=True):
                if ns is not None and len(cell) < 80:
                    assert parse_stamp(cell) == (ns, kind), (cell, cells)


def test_iso_times_are_pythons(generators):
    for rng in generators(1_000):
        [cell] = spoilt(rng, cases.TIMES[:2], 1)
        if (stamp := parse_stamp(cell)) and re.match(r"[\d-]{10}[T ]\d\d:\d\d:\d\d[.Z+-]", cell):
            with suppress(ValueError):
                time = datetime.fromisoformat(cell)
                since = time.replace(tzinfo=time.tzinfo or UTC) - EPOCH
                assert stamp.ns // 1_000 == since // timedelta(microseconds=1), cell


def test_epochs_are_their_digits(generators):
    for rng in generators(50):
        cells = spoilt(rng, ["170956260{}", "170956260{}.25"], 4)
        for cell, ns in zip(cells, parse_epochs(pl.Series(cells), "s"), strict=True):
            if ns is not None:
                assert ns / 1e9 == pytest.approx(float(cell.replace(",", ".")), 1e-15, 1e-9), cell


def test_a_number_is_its_digits(generators):
    for rng in generators(30):
        cells, comma = spoilt(rng, cases.NUMBERS, 30), rng.random() < 0.5
        for cell, number in zip(cells, parse_numbers(pl.Series(cells), comma), strict=True):
            if number is not None and not re.search("(?i)nan|inf", cell):
                bare = re.sub(f"[^0-9eE+{',' if comma else '.'}-]", "", cell).strip("+-")
                assert abs(number) == float(bare.replace(",", ".")), cell


def test_lists_are_jsons(generators):
    for rng in generators(100):
        cells = pl.Series("bids", spoilt(rng, ["[1{}.5, 2, 3e2]"], 2))
        with suppress(FincliError):
            read = read_list(cells, Faults(cells.to_frame()))
            assert read.count.len() == 2, cells.to_list()
            for cell, start, count in zip(cells, read.start, read.count, strict=True):
                if count and re.fullmatch(r"\[[0-9., e]{1,30}\]", cell):
                    with suppress(ValueError):
                        expected = [n if n < 1e100 else None for n in map(float, json.loads(cell))]
                        assert read.values.slice(start, count).to_list() == pytest.approx(expected)


def test_a_dialect_has_rows_of_its_width(generators):
    for rng in generators(300):
        data = cases.dialects(rng)[1].decode(errors="replace").encode()
        with suppress(FincliError):
            dialect = sniff("f", data or b"\n", None, {"price", "size"}.__contains__, 100)
            assert {len(row) for row in dialect.sample} <= {dialect.width}, data
            assert dialect.header is None or len(dialect.header) == dialect.width, data


@pytest.mark.parametrize(
    ("parse", "spelling", "most"),
    [
        (units.duration, "1h3{}.5m", 36_525 * units.DAY),
        (lambda text, _: units.bucket_length(text), "1{}mo", 36_525 * units.DAY),
        (units.time_of_day, "09:30:0{}.5", units.DAY),
        (units.amount, "{}.5", 2e308),
        (units.count, "1{}", 2**63),
    ],
)
def test_an_option_is_in_range_or_refused(generators, parse, spelling, most):
    for rng in generators(300):
        with suppress(FincliError):
            assert 0 <= parse(*spoilt(rng, [spelling], 1), "--flag") <= most
