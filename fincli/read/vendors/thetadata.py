"""ThetaData."""

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.contract.stream import ROW
from fincli.read.formats.table import Table
from fincli.read.values.cells import matches
from fincli.read.vendors.derived import numbers
from fincli.read.vocabulary.layout import NEW_YORK, Layout, Void

_CANCELS, _IS_TAKEN_BACK = "^4[0-4]$", "~is taken back"


def _with_cancelled_trades(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    """A cancellation counts the rows back to its trade, so the file is read through first."""
    dtypes = dict.fromkeys(("condition", "records_back"), pl.String)
    if not table.schema.keys() >= dtypes.keys():
        return layout
    rows, places = pl.Series(dtype=pl.Int64), pl.Series(dtype=pl.Int64)
    for raw in table.read_through(dtypes):
        at = matches(raw["condition"], _CANCELS).arg_true().cast(pl.Int64)
        places.append(
            rows.len() + at - numbers(raw["records_back"][at]).cast(pl.Int64, strict=False)
        )
        rows.append(raw[ROW])
    in_file = places.filter(places.is_between(0, rows.len() - 1))
    strays, what = places.len() - in_file.len(), "cancellations whose trade is not in their file"
    if table.file.index or (table.file.span and table.file.span[0]):
        joined = answer("join the files, so that each is in one with its trade")
        remarks.count("derived-rows/unsure", f"{what}, and may still count", strays, joined)
    else:  # no row came before these, so their trades are not in the result
        remarks.count("revised-fills/stray", what, strays)
    cancelled = rows[in_file].implode()
    table.derive(_IS_TAKEN_BACK, [ROW], lambda frame: frame[ROW].is_in(cancelled))
    return layout


LAYOUTS = (
    Layout(
        "thetadata",
        "ThetaData trades and quotes",
        header=("ms_of_day", "date"),
        columns={"time": ("ms_of_day",), "sym": ("symbol", "root")},
        zone=NEW_YORK,
        counts_from_midnight="ms",
        void=(
            Void("trades", "cancellations", ("condition",), _CANCELS),
            Void("trades", "trades that a cancellation counts back to", (_IS_TAKEN_BACK,), "true"),
        ),
        refine=_with_cancelled_trades,
    ),
)
