"""Databento's market data."""

from dataclasses import replace

from fincli.read.formats.databento_records import refusal
from fincli.read.layout import Layout

_DATABENTO = Layout(
    "databento",
    "Databento DBN, CSV or JSON, fixed-point or pretty",
    tried=True,
    header=("ts_event", "rtype", "publisher_id", "instrument_id"),
    columns={
        "time": ("ts_recv", "ts_event"),
        "sym": ("symbol", "instrument_id"),
        "venue": ("publisher_id",),
    },
    price_scale=1e9,
    scale_from=1e6,
    no_price=(2.0**63,),
    no_size=(2.0**32 - 1,),
    sides={"a": -1},
    rows={"trades": ("action", ("T",))},
    book_before_trade="own row",
)

# Schemas with nothing to measure, each with a column that only its type of record has.
_REFUSED = {
    "statistics": "stat_type",
    "definition": "security_update_action",
    "status": "trading_event",
    "imbalance": "paired_qty",
}

LAYOUTS = (
    *(
        replace(
            _DATABENTO,
            summary=f"Databento {schema}",
            tried=False,
            header=(*_DATABENTO.header, column),
            refusals=dict.fromkeys(("trades", "quotes", "orders", "fills"), refusal(schema)),
        )
        for schema, column in _REFUSED.items()
    ),
    replace(
        _DATABENTO,
        summary="Databento quotes at intervals",
        tried=False,
        header=(*_DATABENTO.header, "bid_px_00"),
        lacks="action",
        book_before_trade=None,
        refusals={"trades": "repeats the last trade beside each quote. Get a trades or tbbo file"},
    ),
    _DATABENTO,
)
