"""Doubts that a file's first rows do not show."""

import gzip

import polars as pl
import pytest

N = pl.int_range(pl.len())
CALM = 100 + N % 7 / 100
SIZES = 1 + N * 7 % 11


def saved(form, height, **columns):
    frame = pl.DataFrame(height=height).with_columns(**columns)
    if form == "csv.gz":
        with gzip.open(f"t.{form}", "wb") as file:
            file.write(frame.write_csv().encode())
    else:
        getattr(frame, f"write_{form}")(f"t.{form}")
    return f"t.{form}"


def either(condition, one, other):
    return pl.when(condition).then(pl.lit(one)).otherwise(pl.lit(other))


PLACES = [
    *((form, 1_000, 700) for form in ("csv", "parquet", "csv.gz", "ndjson")),
    ("csv", 150_000, 140_000),
    ("parquet", 50_000, 40_000),
]


@pytest.mark.parametrize(("form", "height", "start"), PLACES)
def test_a_second_instrument_that_begins_late(cli, form, height, start):
    is_far = (start <= N) & (N % 2 == 1)
    leg = either(is_far, "far", "near")
    name = saved(form, height, sym=pl.lit("X"), leg=leg, price=CALM + is_far * 9, size=SIZES)
    assert "--col sym=sym+leg" in cli(f"vwap {name}").err
    parted = cli(f"vwap {name} --col sym=sym+leg --strict")
    assert parted.numbers("vwap") == pytest.approx([109.03, 100.03], abs=0.01)


@pytest.mark.parametrize(("form", "height", "start"), PLACES)
def test_quotes_that_begin_late(cli, form, height, start):
    kind = either((start <= N) & (N % 3 == 0), "QUOTE", "TRADE")
    name = saved(form, height, kind=kind, price=CALM, size=SIZES)
    trades = sum(row < start or row % 3 > 0 for row in range(height))
    assert cli(f"vwap {name}").numbers("trades") == [trades]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_file_sorted_by_strike(cli, form):
    name = saved(form, 900, sym=pl.lit("X"), strike=N // 450, price=CALM, size=SIZES)
    assert "--col sym=sym+strike" in cli(f"vwap {name}").err


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_doubts_among_many_symbols(cli, form):
    sym, turn = pl.format("S{}", N % 500), N // 500
    totals = saved(form, 4_000, sym=sym, price=CALM, size=1 + turn * 10 + N % 3)
    assert "--cumulative-size" in cli(f"vwap {totals}").err
    leg = (turn + N) % 2
    legs = saved(form, 4_000, sym=sym, leg=leg, price=CALM + leg * 9, size=SIZES)
    assert "--col sym=sym+leg" in cli(f"vwap {legs}").err
    sound = saved(form, 4_000, sym=sym, leg=leg, price=CALM, size=SIZES)
    assert len(cli(f"vwap {sound} --strict").rows) == 500


def test_a_total_that_stands_still_at_first(cli):
    name = saved("csv", 1_000, price=CALM, size=(N - 600).clip(5))
    assert "--cumulative-size" in cli(f"vwap {name}").err
