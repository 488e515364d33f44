"""FX, where Currency is the one that the quantities count and that Side buys or sells.

Every row is restated as dealt in the pair's first currency, and so as priced in its second.
"""

from collections.abc import Iterable

import polars as pl

from fincli.engine.adding import sums_by
from fincli.engine.decimals import tidy
from fincli.read.formats.table import Table
from fincli.read.vendors.fix_meanings.fields import Fields, code, number, written_rows

FIELDS = ("sym", "currency", "security_type", "product")
_MONEY = (
    "AED|ARS|AUD|BGN|BHD|BRL|CAD|CHF|CLP|CNH|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|"
    "JPY|KES|KRW|KWD|KZT|MAD|MXN|MYR|NGN|NOK|NZD|OMR|PEN|PHP|PKR|PLN|QAR|RON|RSD|RUB|SAR|SEK|SGD|"
    "THB|TRY|TWD|UAH|USD|VND|XAG|XAU|XPD|XPT|ZAR"
)
_FX_TYPES = ["for", "fxspot", "fxfwd", "fxndf", "fxswap", "foreignexchangecontract"]
_SYM, _CURRENCY = pl.col("sym"), pl.col("currency")
_SECOND = _SYM.str.tail(3)
_IS_UNTYPED = pl.col("security_type").fill_null("") == ""
_IS_SAID_FX = code("security_type").is_in(_FX_TYPES).fill_null(False) | (
    _IS_UNTYPED & code("product").is_in(["4", "currency"])
)
# Crypto venues and statements write the price's currency there, beside BTC/USD or EUR.USD.
_IS_PAIR = (_IS_SAID_FX & _SYM.str.contains("^[A-Z]{3}[/._ -]?[A-Z]{3}$")) | (
    (_IS_UNTYPED | code("security_type").is_in(["spot", "fx"]))
    & _SYM.str.contains(f"^({_MONEY})/?({_MONEY})$")
)
IN_FIRST = (
    _SYM.str.starts_with(_CURRENCY)
    & (_CURRENCY.str.len_bytes() == 3)
    & (_IS_PAIR | (_SYM.str.contains("^[A-Z]{3}/[A-Z]{3}$") & _IS_UNTYPED))
).fill_null(False)
IN_SECOND = ((_CURRENCY == _SECOND) & _IS_PAIR).fill_null(False)
PRICE_CURRENCY = pl.when(IN_FIRST).then(_SECOND).otherwise(_CURRENCY)

_IDS = ("orderid", "client_id")
_OF_FILLS = (
    *FIELDS,
    *_IDS,
    "exec_id",
    "undoes",
    "exectype",
    "exectranstype",
    "fill_size",
    "fill_price",
)
_OPPOSITE = {"1": "2", "2": "1", "5": "1", "b": "S", "s": "B", "buy": "Sell", "sell": "Buy"}


def restate_fx(fields: Fields) -> None:
    if not fields.has("sym", "currency"):
        return

    def in_first(field: str, price: str, amount: pl.Expr) -> None:
        if fields.has(field):
            fields.restate(field, (*FIELDS, price), IN_SECOND, fields.as_text(amount), "currency")

    def quantities(rows: pl.DataFrame) -> pl.Series:
        """At the rate that the order got, so that a filled one has nothing left; else its limit."""
        dealt = fields.table.peers.learn(_dealt_by_order)
        for name in _IDS:
            sums = (
                dealt.drop_nulls(name).unique(["sym", name]).select("sym", name, "first", "second")
            )
            rows = rows.join(sums, ["sym", name], "left", suffix=name, maintain_order="left")
        first, second = (pl.coalesce(f"^{sum_}.*$") for sum_ in ("first", "second"))
        rate = pl.coalesce(number("avg_price").replace(0, None), number("limit"))
        quantity = number("quantity")
        amount = tidy(pl.coalesce(quantity / second * first, quantity / rate))
        return rows.select(fields.as_text(amount)).to_series()

    fields.restate("currency", FIELDS, IN_FIRST, _SECOND, "currency")
    if fields.has("side"):
        opposite = pl.coalesce(code("side").replace_strict(_OPPOSITE, default=None), "side")
        fields.restate("side", FIELDS, IN_SECOND, opposite, "currency")
    if fields.has("quantity"):
        sources = (*FIELDS, *_IDS, "avg_price", "limit")
        fields.restate("quantity", sources, IN_SECOND, quantities, "currency")
    in_first("fill_size", "fill_price", _over(number("fill_size"), number("fill_price")))
    # Beside the fills the total is only a check, and a mean rate is too rough to pass it.
    total = _over(number("cum_size"), number("avg_price"))
    in_first("cum_size", "avg_price", pl.when(not fields.has("fill_size")).then(total))


def _over(amount: pl.Expr, rate: pl.Expr) -> pl.Expr:
    return pl.when(amount == 0).then(0).otherwise(tidy(amount / rate))


def _dealt_by_order(tables: Iterable[Table]) -> pl.DataFrame:
    """What the standing fills of each order came to in either currency, under each of its ids."""
    rows = written_rows(tables, _OF_FILLS, IN_SECOND)
    size, price, exec_id = number("fill_size"), number("fill_price"), pl.col("exec_id")
    kind = code("exectype").fill_null("f")
    is_fill = kind.is_in(["f", "1", "2", "g"]) | kind.str.contains("^trade$|fill|correct")
    is_undone = exec_id.is_in(pl.col("undoes").implode()).over("sym").fill_null(False)
    is_undone &= exec_id.ne_missing(pl.col("undoes"))
    is_new = exec_id.is_null() | pl.struct("sym", "orderid", exec_id).is_last_distinct()
    is_bust = code("exectranstype").is_in(["1", "cancel", "3", "status"]).fill_null(False)
    stands = is_fill & is_new & ~is_undone & ~is_bust & (size > 0) & (price > 0)
    rows = rows.with_columns(order=pl.struct(_SYM, pl.coalesce(_IDS)).rank("dense"))
    sums = sums_by(rows.filter(stands), ["order"], {"first": _over(size, price), "second": size})
    return rows.select("order", "sym", *_IDS).unique().join(sums, "order")
