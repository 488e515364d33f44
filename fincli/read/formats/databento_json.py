"""Databento's JSON, whose nested `hd` and `levels` get the column names of the vendor's CSV."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.errors import DataError
from fincli.read.formats import databento_records as records
from fincli.read.formats.json_lines import JsonLines
from fincli.read.formats.table import BadRows, Content, Dtypes, Piece
from fincli.read.sources.text import Text

_OF_A_LEVEL = r"((?:bid|ask)_[a-z]{2})_(\d\d)"
_KEYS: Dtypes = {"rtype": pl.String, "instrument_id": pl.String}


def _streams(frame: pl.DataFrame) -> pl.Series:
    return records.stream_of(*(frame[name].cast(pl.Int64, strict=False) for name in _KEYS))


class DatabentoJson(JsonLines):
    def __init__(self, text: Text, head: bytes) -> None:
        super().__init__(text, head)
        seen = {int(rtype) for rtype in self.sample("rtype") if rtype.isdecimal()}
        self._streams = None
        if len(seen) > 1 or records.SYMBOL_MAPPING in seen:  # a live recording
            pieces = super()._pieces(_KEYS, BadRows(True, Remarks()))
            by_piece = [_streams(piece.load()).drop_nulls().unique() for piece in pieces]
            self._streams = pl.concat(by_piece).unique()
            seen = set(self._streams % 256)
        self._rtypes = records.readable(text.file.name, seen)
        if self._streams is not None and self._rtypes:
            fields = [name for rtype in self._rtypes for name in records.READ[rtype].fields]
            self._names = [
                *dict.fromkeys(fields),
                *(n for n in ("ts_out", "symbol") if n in self.schema),
            ]
            self.schema = dict.fromkeys(self._names, pl.String())
            readable = set(map(str, self._rtypes))
            self._first_rows = [row for row in self._first_rows if row.get("rtype") in readable]
            self._samples.clear()

    def _flat(self, parsed: dict[str, Any]) -> dict[str, Any]:
        flat: dict[str, Any] = {}
        for key, value in parsed.items():
            if key == "hd" and isinstance(value, dict):
                flat |= value
            elif key == "levels" and isinstance(value, list):
                levels = (level if isinstance(level, dict) else {} for level in value)
                flat |= {f"{k}_{n:02}": v for n, one in enumerate(levels) for k, v in one.items()}
            else:
                flat[key] = value
        return flat

    def _parse(self, block: bytes, dtypes: Dtypes) -> pl.DataFrame:
        schema: dict[str, Any] = {}
        header: dict[str, Any] = {}
        level: dict[str, Any] = {}
        columns = {}
        for name in dtypes:
            if name in records.HEADER:
                header[name] = pl.String
                schema["hd"] = pl.Struct(header)
                columns[name] = pl.col("hd").struct.field(name)
            elif match := re.fullmatch(_OF_A_LEVEL, name):
                level[match[1]] = pl.String
                schema["levels"] = pl.List(pl.Struct(level))
                nth = pl.col("levels").list.get(int(match[2]), null_on_oob=True)
                columns[name] = nth.struct.field(match[1])
            else:
                schema[name], columns[name] = pl.String, pl.col(name)
        return pl.read_ndjson(block, schema=schema).select(**columns)

    def _stretches(self, dtypes: Dtypes) -> Iterator[pl.DataFrame]:
        """A recording's lines are of several schemas, of which a run takes one."""
        return super()._stretches(dtypes) if self._streams is None else iter(())

    def _pieces(self, dtypes: Dtypes, bad_rows: BadRows) -> Iterator[Piece]:
        chosen = None
        if self._streams is not None:
            chosen = records.choose_streams(self._streams, self._rtypes, dtypes)
        for piece in super()._pieces({**dtypes, **_KEYS}, bad_rows):
            yield replace(
                piece,
                load=partial(self._chosen_rows, piece, chosen, dtypes),
                locate=partial(self._locate_chosen, piece, chosen),
            )

    def _is_chosen(self, frame: pl.DataFrame, chosen: pl.Series | None) -> pl.Series:
        streams = _streams(frame)
        if chosen is not None:
            return streams.is_in(chosen.implode())
        rtypes = streams % 256
        if others := set(rtypes.unique()).intersection(records.READ).difference(self._rtypes):
            raise DataError(
                f"{self.file.name} goes on with {records.READ[min(others)].name} records, unlike "
                "its first. Give each schema in a file of its own, or give the recording as DBN."
            )
        unread = [*records.REFUSED, records.ERROR, records.SYMBOL_MAPPING, records.SYSTEM]
        return ~rtypes.is_in(unread).fill_null(False)

    def _chosen_rows(self, piece: Piece, chosen: pl.Series | None, dtypes: Dtypes) -> pl.DataFrame:
        frame = piece.load()
        return frame.filter(self._is_chosen(frame, chosen)).select(list(dtypes))

    def _locate_chosen(self, piece: Piece, chosen: pl.Series | None, row: int) -> str:
        return piece.locate(self._is_chosen(piece.load(), chosen).arg_true()[row])


def open_table(content: Content) -> DatabentoJson:
    return DatabentoJson(content.text, content.first_lines)
