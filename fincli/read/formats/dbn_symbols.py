"""The symbol of a DBN record: by date from the header, or as a live gateway last gave it."""

from datetime import date

import polars as pl
from msgspec import Struct
from msgspec.structs import replace

from fincli.declarations.units import DAY
from fincli.read.formats.databento_records import HEADER, SYMBOL_MAPPING
from fincli.read.formats.dbn_blocks import Block, Header

_DAYS = 2**20  # more than 64 bits of nanoseconds hold
_EPOCH = date(1970, 1, 1)
_DATED = {"id": pl.Int64, "start": pl.Int64, "end": pl.Int64, "symbol": pl.String}
_ANNOUNCED = {"id": pl.Int64, "position": pl.Int64, "symbol": pl.String}


class Symbols(Struct, frozen=True):
    dated: pl.DataFrame
    announced: pl.DataFrame  # in the file's order
    field: tuple[int, int]  # the offset and width of the symbol in a gateway's record

    def after(self, block: Block) -> "Symbols":
        """These symbols, with the mappings that the block announces."""
        if SYMBOL_MAPPING not in block.rtypes:
            return self
        news = block.of_type(SYMBOL_MAPPING)
        columns = [news.read(HEADER["instrument_id"]), news.positions(), news.texts(*self.field)]
        fresh = pl.DataFrame(dict(zip(_ANNOUNCED, columns, strict=True)), _ANNOUNCED)
        earlier = self.announced.unique("id", keep="last", maintain_order=True)
        return replace(self, announced=pl.concat([earlier, fresh.filter(pl.col("symbol") != "")]))

    def of(self, block: Block, times: pl.Series) -> pl.Series:
        """An instrument that has none goes by its id, so as not to be pooled with others."""
        ids = block.read(HEADER["instrument_id"])
        keys = ids * _DAYS + (times // DAY).fill_null(0).clip(0)
        distinct = keys.unique()
        # Cast, since Polars ignores `return_dtype` when there are no rows.
        symbols = keys.replace_strict(distinct, self._by_date(distinct)).cast(pl.String)
        if self.announced.is_empty():
            return symbols
        rows = pl.DataFrame({"id": ids, "position": block.positions()})
        latest = rows.join_asof(self.announced, on="position", by="id", check_sortedness=False)
        return latest["symbol"].fill_null(symbols)

    def _by_date(self, keys: pl.Series) -> pl.Series:
        days = pl.DataFrame({"id": keys // _DAYS, "day": keys % _DAYS})
        valid = pl.col("day").is_between("start", "end", "left")
        known = days.join(self.dated, on="id", maintain_order="right").filter(valid)
        known = known.unique(["id", "day"], keep="last")
        named = days.join(known, on=["id", "day"], how="left", maintain_order="left")
        return named["symbol"].fill_null(named["id"].cast(pl.String))


def header_symbols(header: Header) -> Symbols:
    metadata, rows = header.metadata, []
    # A request by id is answered with a mapping from ids to symbols.
    is_inverse = str(metadata.stype_out) != "instrument_id"
    for asked, intervals in sorted(metadata.mappings.items()):
        for interval in intervals:
            number, symbol = (asked, interval["symbol"])[:: 1 if is_inverse else -1]
            if number.isdecimal() and symbol:
                start, end = interval["start_date"] - _EPOCH, interval["end_date"] - _EPOCH
                rows.append((int(number), start.days, end.days, symbol))
    return Symbols(
        pl.DataFrame(rows, _DATED, orient="row"),
        pl.DataFrame(schema=_ANNOUNCED),
        (38, 22) if header.version == 1 else (89, 71),
    )
