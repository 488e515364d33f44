"""The same rows, written in other ways. Each takes CSV text, and gives the name of its file."""

import gzip
import io
import re
from pathlib import Path

import polars as pl

_DIGITS_OF_A_SHEET = 15


def _written(name, text):
    Path(name).write_text(text)
    return name


def _typed(text):
    return pl.read_csv(io.StringIO(text), infer_schema_length=None)


def commas(stem, text):
    return _written(f"{stem}.csv", text)


def tabs(stem, text):
    return _written(f"{stem}.tsv", text.replace(",", "\t"))


def decimal_commas(stem, text):
    text = re.sub(r"(?m)(?<![^;\n])(-?\d+)\.(\d+)(?=;|$)", r"\1,\2", text.replace(",", ";"))
    return _written(f"{stem}.csv", text)


def capitals(stem, text):
    header, _, rows = text.partition("\n")
    rows = re.sub(r"\b(buy|sell|bid|ask|add|cancel|execute)\b", lambda word: word[0].upper(), rows)
    return _written(f"{stem}.csv", f"{header.upper()}\n{rows}")


def gzipped(stem, text):
    Path(name := f"{stem}.csv.gz").write_bytes(gzip.compress(text.encode()))
    return name


def parquet(stem, text):
    _typed(text).write_parquet(name := f"{stem}.parquet")
    return name


def json_lines(stem, text):
    _typed(text).write_ndjson(name := f"{stem}.jsonl")
    return name


def workbook(stem, text):
    frame = _typed(text)
    integers = frame.select(pl.selectors.integer())
    too_long = [own.name for own in integers if own.abs().max() >= 10**_DIGITS_OF_A_SHEET]
    frame.cast(dict.fromkeys(too_long, pl.String)).write_excel(name := f"{stem}.xlsx")
    return name


OTHER_DIALECTS = (tabs, decimal_commas, capitals, gzipped, parquet, json_lines, workbook)
