"""The trades of an order log, which are its fills once they are settled."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.stream import TAKES_BACK, Frames
from fincli.engine.buffers import without
from fincli.engine.carry import Carry
from fincli.market.orders.fills import Rules, fills_among
from fincli.market.orders.settlement import Settlement
from fincli.read.batches.context import Context
from fincli.read.batches.reader import Reader
from fincli.read.conversion import IS_ORDINARY
from fincli.read.vocabulary.settings import FLAGS_THAT_BORE, Settings

_OF_THE_LOG = ("msgtype", "exectranstype", "exectype", IS_ORDINARY)


def _as_reported(rows: pl.DataFrame) -> pl.DataFrame:
    if "fill_size" not in rows.columns and "cum_size" not in rows.columns:
        rows = rows.rename({"price": "fill_price", "size": "fill_size"})
    return without(rows, *_OF_THE_LOG)


def fills_as_trades(
    chosen: Frames,
    reader: Reader,
    settings: Settings,
    context: Context,
    carry: Carry,
    remarks: Remarks,
) -> Frames:
    def every_row() -> Frames:
        unselected = replace(reader.needs, unselected=True)
        of_all = Reader(
            reader.files, replace(settings, where=None), unselected, context.without_selection()
        )
        return of_all.read(lambda _, rows: _as_reported(rows), Remarks())

    remarks.see(FLAGS_THAT_BORE, [(settings.name, "dedupe")])
    is_kept = settings.all_rows or settings.allowed.covers("revised-fills")
    settlement = Settlement(
        Rules(reader.shape.clock, is_kept, settings.dedupe),
        remarks,
        carry if context.run.keeps_state and settings.is_main else None,
        reader.needs.takes_back,
    )
    options = context.options
    selects = settings.where is not None or (settings.is_main and options.selects_by_time)
    for rows in settlement.rows(map(_as_reported, chosen), every_row if selects else None):
        marks = [] if TAKES_BACK in rows.columns else [pl.lit(False).alias(TAKES_BACK)]
        trades = fills_among(rows)
        yield trades.with_columns(marks) if context.run.keeps_state else trades
