"""Databento's binary encoding, as a table with the columns of the vendor's CSV."""

import os
from collections.abc import Collection, Iterator
from functools import cached_property, partial

import polars as pl

from fincli.engine import sizes
from fincli.read.formats import databento_records as records
from fincli.read.formats.databento_records import HEADER, READ, Field
from fincli.read.formats.dbn_blocks import Block, read_blocks, read_header
from fincli.read.formats.dbn_symbols import Symbols, header_symbols
from fincli.read.formats.table import BadRows, Content, Dtypes, Piece, Table
from fincli.read.sources.files import File

_SAMPLE_ROWS, _SAMPLE_BYTES = 200, 2**17
_GATEWAY = (records.ERROR, records.SYMBOL_MAPPING, records.SYSTEM)
_ALL = (*READ, *records.REFUSED, *_GATEWAY)
_BY_SCHEMA = {kind.name: rtype for rtype, kind in READ.items()}
_BY_SCHEMA |= {name: rtype for rtype, name in records.REFUSED.items()}
_TYPES = {"c": pl.String(), "Q": pl.UInt64()}
_POSITION = "position in the file"


def open_table(content: Content) -> Table:
    return Dbn(content.file)


def _streams(block: Block) -> pl.Series:
    return records.stream_of(block.read(HEADER["rtype"]), block.read(HEADER["instrument_id"]))


class Dbn(Table):
    packing = 2

    def __init__(self, file: File) -> None:
        self.file, self._header = file, read_header(file)
        schema = self._header.metadata.schema
        # A live recording names no schema, and only all of it tells what it holds.
        self._is_mixed = schema is None
        declared = set() if schema is None else {_BY_SCHEMA.get(str(schema), 0)}
        records.readable(file.name, declared)
        seen, self._streams = self._survey()
        self._rtypes = records.readable(file.name, seen) or list(declared) or [0]
        self._is_empty = seen.isdisjoint(self._rtypes)
        self._symbols = header_symbols(self._header)
        columns = {
            name: _TYPES.get(code, pl.Int64())
            for rtype in self._rtypes
            for name, (_, code) in self._fields(rtype).items()
        }
        if self._symbols.dated.height or records.SYMBOL_MAPPING in seen:
            columns["symbol"] = pl.String()
        super().__init__(file, columns)

    def _survey(self) -> tuple[set[int], pl.Series]:
        """The types of record, and which instruments have which."""
        seen: set[int] = set()
        streams = pl.Series(dtype=pl.Int64)
        size = sizes.BLOCK_BYTES if self._is_mixed else _SAMPLE_BYTES
        for block in read_blocks(self.file, self._header, _ALL, size):
            seen.update(block.rtypes)
            streams = streams.append(_streams(block).unique()).unique()
            if not self._is_mixed and not seen.issubset(_GATEWAY):
                break
        return seen, streams

    def _fields(self, rtype: int) -> dict[str, Field]:
        kind = READ[rtype]
        return kind.fields | ({"ts_out": (kind.size, "t")} if self._header.metadata.ts_out else {})

    @property
    def is_empty(self) -> bool:
        return self._is_empty

    def _blocks(self, size: int) -> Iterator[tuple[Block, Symbols]]:
        symbols = self._symbols
        allowed = _ALL if self._is_mixed else (*self._rtypes, *_GATEWAY)
        for block in read_blocks(self.file, self._header, allowed, size):
            symbols = symbols.after(block)
            yield block, symbols

    @cached_property
    def _first_blocks(self) -> dict[int, tuple[Block, Symbols]]:
        """The first records of each type."""
        first: dict[int, tuple[Block, Symbols]] = {}
        for block, symbols in self._blocks(_SAMPLE_BYTES):
            first |= {t: (block, symbols) for t in block.rtypes if t not in first}
            if all(rtype in first for rtype in self._rtypes):
                break
        return first

    def _sample(self, name: str) -> list[str | None]:
        if self.is_empty:
            return []
        rtype = next(t for t in self._rtypes if name == "symbol" or name in self._fields(t))
        block, symbols = self._first_blocks[rtype]
        values = self._columns(block.of_type(rtype), rtype, symbols, [name])[name]
        return values.head(_SAMPLE_ROWS).cast(pl.String).to_list()

    def _sample_rows(self, names: list[str]) -> pl.DataFrame:
        if self.is_empty:
            return pl.DataFrame(schema={name: self.schema[name] for name in names})
        rtype = max(self._rtypes, key=lambda t: len(self._fields(t).keys() & names))
        block, symbols = self._first_blocks[rtype]
        return self._columns(block.of_type(rtype), rtype, symbols, names).head(_SAMPLE_ROWS)

    def _pieces(self, dtypes: Dtypes, bad_rows: BadRows) -> Iterator[Piece]:
        chosen = None
        if len(self._rtypes) > 1:
            chosen = records.choose_streams(self._streams, self._rtypes, dtypes)
        length, size = os.path.getsize(self.file.path), sizes.BLOCK_BYTES // 2
        for block, symbols in self._blocks(size):
            if records.ERROR in block.rtypes:
                message = block.of_type(records.ERROR).texts(16, 64)[0]
                bad_rows.remarks.report(
                    "feed-gap", f"{self.file.name} records a gateway error: {message!r}"
                )
            if any(rtype in block.rtypes for rtype in self._rtypes):
                yield Piece(
                    partial(self._load, block, symbols, chosen, dtypes),
                    first_row=block.offset,  # records are longer than a byte, so numbers still grow
                    weight=len(block.data) / size,
                    progress=min(1.0, (block.offset + len(block.data)) / length),
                    locate=partial(self._locate, block, symbols, chosen),
                )

    def _load(
        self, block: Block, symbols: Symbols, chosen: pl.Series | None, names: Collection[str]
    ) -> pl.DataFrame:
        rtypes = [rtype for rtype in self._rtypes if rtype in block.rtypes]
        if chosen is not None:
            block = block.filter(_streams(block).is_in(chosen.implode()))
        if len(rtypes) == 1:
            return self._columns(block.of_type(rtypes[0]), rtypes[0], symbols, names)
        placed = list(dict.fromkeys([*names, _POSITION]))
        parts = (self._columns(block.of_type(rtype), rtype, symbols, placed) for rtype in rtypes)
        return pl.concat(parts).sort(_POSITION).select(list(names))

    def _columns(
        self, block: Block, rtype: int, symbols: Symbols, names: Collection[str]
    ) -> pl.DataFrame:
        """Of a block whose records are all of one type."""
        fields = self._fields(rtype)

        def column(name: str) -> pl.Series:
            if name in fields:
                return block.read(fields[name])
            if name == "symbol":
                return symbols.of(block, block.read(fields.get("ts_recv", fields["ts_event"])))
            if name == _POSITION:
                return block.positions()
            return pl.repeat(None, len(block), dtype=self.schema[name], eager=True)

        return pl.DataFrame({name: column(name) for name in names})

    def _locate(self, block: Block, symbols: Symbols, chosen: pl.Series | None, row: int) -> str:
        position = self._load(block, symbols, chosen, [_POSITION]).item(row, 0)
        return f"{self.file.name}, the record at byte {position:,}"
