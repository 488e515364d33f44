"""What an order's size x price is worth: its multiplier, times the rate of its currency.

An inverse contract is a fixed sum of money, its `face`, and so holds face / price coins.
"""

import os

import polars as pl

from fincli.contract.answers import NAME, NUMBER, answer
from fincli.contract.clock import Clock
from fincli.contract.remarks import Remarks
from fincli.declarations import units
from fincli.declarations.units import DAY
from fincli.engine.adding import sums_by
from fincli.engine.attempt import Attempt
from fincli.engine.decimals import ratio
from fincli.engine.measure import InMoney
from fincli.errors import DataError, UsageError, listing
from fincli.market.orders.order_ids import FIRST_TIME, ORDER

RATE, WORTH, CURRENCY = "~rate", "~worth", "~currency"
FACE_VALUE = "~face value"  # of an inverse contract, in the result's currency; else null
_SECOND_OF_A_PAIR = r"^\w{2,}[-/](USD[TC]?|BUSD|EUR|GBP|JPY|CHF|CAD|AUD|BTC|ETH)$"
_QUOTED_IN = "^.{2,}?(USDT|USDC|BUSD|USD|EUR|BTC|ETH)$"


def currency_code(text: pl.Expr) -> pl.Expr:
    """GBp and GBX are pence, and not GBP."""
    text = text.cast(pl.String).str.strip_chars()
    code = (
        pl.when(text.str.contains("^[A-Z]?[^A-Z]*$")).then(text.str.to_uppercase()).otherwise(text)
    )
    return code.replace({"GBp": "GBX", "": None})


def _faces(orders: pl.DataFrame) -> pl.Series:
    nulls = pl.repeat(None, orders.height, dtype=pl.Float64, eager=True)
    return orders.get_column("face", default=nulls)


def worth_at(price: pl.Expr) -> pl.Expr:
    """The money in one unit of size x price. WORTH is that at the order's VWAP."""
    face = pl.col(FACE_VALUE)
    return pl.when(face.is_null()).then(WORTH).when(price != 0).then(face / price)


def weighted_by_coins(orders: pl.DataFrame, fills: pl.DataFrame) -> pl.DataFrame:
    """The VWAP of an inverse order is the harmonic mean, and `notional` stays size x VWAP."""
    if "face" not in orders.columns:
        return orders
    price, size = pl.col("price"), pl.col("size")
    coins = sums_by(fills.filter(price != 0), [ORDER], {"coins": size / price})
    volume, is_inverse = pl.col("volume"), pl.col("face").is_not_null()
    harmonic = volume / pl.col("coins")
    return orders.join(coins, ORDER, how="left", maintain_order="left").with_columns(
        vwap=pl.when(is_inverse).then(ratio(volume, pl.col("coins"))).otherwise("vwap"),
        notional=pl.when(is_inverse).then(volume * harmonic).otherwise("notional"),
    )


def doubt_fees_in_coins(orders: pl.DataFrame, fills: pl.DataFrame, remarks: Remarks) -> None:
    """Venues charge an inverse contract's fees in its coin."""
    if "face" not in orders.columns or "fee" not in fills.columns:
        return
    charged = orders.drop_nulls("face").join(fills.filter(pl.col("fee") != 0), ORDER, how="semi")
    if "fee_currency" in charged.columns:
        paid_in = currency_code(pl.col("fee_currency"))
        # Where the price's currency is stated too, `_rates_of_fees` converts them or stops.
        is_known = paid_in.str.starts_with("USD") | (paid_in != pl.col(CURRENCY))
        charged = charged.filter(~is_known.fill_null(False))
    remarks.count(
        "odd-fees",
        "orders in inverse contracts, whose fees may be in coins",
        charged.height,
        answer("leaves the fees out", col={"fee": ""}),
    )


def _currencies(orders: pl.DataFrame) -> pl.Expr:
    """As the log states them. Where it does not, pairs such as ETH-USD and ETH-EUR may differ."""
    if "currency" in orders.columns:
        return currency_code(pl.col("currency"))
    if "sym" in orders.columns:
        codes = orders["sym"].cast(pl.String).str.extract(_SECOND_OF_A_PAIR)
        if not codes.has_nulls() and codes.n_unique() > 1:
            return pl.lit(codes)
    return pl.lit(None, pl.String)


def with_worth(orders: pl.DataFrame, options: InMoney, clock: Clock, run: Attempt) -> pl.DataFrame:
    orders = orders.with_columns(_currencies(orders).alias(CURRENCY))
    multiplier, rate = _multipliers(orders, options, run), _rates(orders, options, clock, run)
    of_fees = _rates_of_fees(orders, rate, options, clock, run)
    orders = orders.with_columns(of_fees.alias(RATE), (multiplier * rate).alias(WORTH))
    orders = orders.with_columns(
        pl.when(_faces(orders).is_not_null()).then(WORTH).alias(FACE_VALUE)
    )
    orders = orders.with_columns(worth_at(pl.col("vwap")).alias(WORTH))
    return orders.with_columns(pl.lit("").alias(CURRENCY)) if options.currency else orders


def warn_if_mixed(currencies: pl.Series, remarks: Remarks) -> bool:
    if len(codes := sorted(set(currencies.drop_nulls()))) > 1:
        rates = ",".join(f"{code}=RATE" for code in codes[:-1])
        remarks.report(
            "mixed-currencies",
            f"orders in {' and '.join(codes)} can't be added up, so their money and weighted means "
            "are left empty",
            answer("converts them", currency=codes[-1], fx=rates),
        )
    return len(codes) > 1


def _rates_of_fees(
    orders: pl.DataFrame, of_prices: pl.Series, options: InMoney, clock: Clock, run: Attempt
) -> pl.Series:
    """A fee in another currency than its price is converted at that currency's own rate."""
    if "fee_currency" not in orders.columns:
        return of_prices
    pair = pl.col("sym").cast(pl.String) if "sym" in orders.columns else pl.lit("")
    priced_in = pl.coalesce(CURRENCY, pair.str.extract(_QUOTED_IN))
    paid_in = currency_code(pl.col("fee_currency"))
    codes = orders.select(pl.when(paid_in != priced_in).then(paid_in)).to_series()
    rates = of_prices.clear(orders.height)
    if options.currency and orders[CURRENCY].count():
        rates = _known_rates(orders, codes, options, clock, run)
    unknown = codes.filter(rates.is_null()).drop_nulls()
    run.remarks.count(
        "odd-fees",
        "orders with fees in another currency than their price (in FIX, by CommCurrency or "
        "MiscFeeCurr) that --currency and --fx don't convert",
        unknown.len(),
        answer("names fees in the price's currency", col={"fee": NAME, "fee_currency": ""}),
        answer("leaves the fees out", col={"fee": ""}),
    )
    return rates.fill_null(of_prices)


def _table(options: InMoney, name: str, run: Attempt) -> pl.DataFrame:
    """An option's KEY=N pairs, or its file, as `key`, `value` and perhaps `date`."""
    if name in options.side_files:
        return run.side_table(name)
    given, flag = units.items(getattr(options, name)), f"--{name}"
    pairs = [item.rpartition("=") for item in given]
    if odd := next((text for key, _, text in pairs if not key), None):
        raise UsageError(f"{flag} {odd!r} is no file, and no pair such as NAME=1.5.")
    values = [(key.strip(), units.amount(text, f"{flag} {key}")) for key, _, text in pairs]
    return pl.DataFrame(values, {"key": pl.String, "value": pl.Float64}, orient="row")


def _looked_up(
    table: pl.DataFrame, keys: pl.Series, days: pl.Series | None, flag: str
) -> pl.Series:
    table = table.filter(pl.col("key").is_in(keys.implode())).unique(maintain_order=True)
    for name in table.filter(table.drop("value").is_duplicated())["key"]:
        raise DataError(f"{flag} has two values for {name}. Keep one.")
    if "date" not in table.columns:
        return keys.replace_strict(
            table["key"], table["value"], default=None, return_dtype=pl.Float64
        )
    if days is None:
        raise DataError(f"{flag} has dates, and the orders have none. Give theirs with --date.")
    asked = pl.DataFrame({"key": keys, "date": days}).with_row_index().sort("date")
    matched = asked.join_asof(table.sort("date"), on="date", by="key", check_sortedness=False)
    return matched.sort("index")["value"]


def _multipliers(orders: pl.DataFrame, options: InMoney, run: Attempt) -> pl.Series:
    multipliers = orders.get_column(
        "multiplier", default=pl.repeat(None, orders.height, dtype=pl.Float64, eager=True)
    )
    multipliers = multipliers.fill_null(_faces(orders))
    given, path = units.items(options.multiplier), options.side_files.get("multiplier")
    remarks = run.remarks
    if len(given) == 1 and "=" not in given[0] and not path:
        return pl.repeat(units.amount(given[0], "--multiplier"), orders.height, eager=True)
    if given:
        if "sym" not in orders.columns:
            raise UsageError("the orders have no symbol, so give --multiplier one number.")
        symbols = orders["sym"].cast(pl.String)
        from_flag = _looked_up(_table(options, "multiplier", run), symbols, None, "--multiplier")
        if stated := sorted(set(symbols.filter(from_flag.is_null() & multipliers.is_not_null()))):
            text = f"--multiplier lacks {listing(stated, 5)}, so the log's was taken"
            remarks.report("no-multiplier/stated", text)
        multipliers = from_flag.fill_null(multipliers)
        for symbol in symbols.filter(multipliers.is_null()).unique():
            remedy = answer("gives it (1 for shares)", multiplier={symbol: NUMBER})
            if path:
                remedy = answer(f"add it to {os.path.basename(path)}")
            remarks.report("no-multiplier", f"--multiplier lacks {symbol}", remedy, symbol=symbol)
    elif "multiplier" in orders.columns and (orders["multiplier"] != 1).any():
        remarks.note("money is size x price x the multiplier that the log states")
    for order in orders.filter(multipliers <= 0)["order_id"]:
        raise DataError(
            f"order {order!r} has a multiplier of 0 or less. Give it with --multiplier."
        )
    return multipliers.fill_null(1.0)


def _known_rates(
    orders: pl.DataFrame, codes: pl.Series, options: InMoney, clock: Clock, run: Attempt
) -> pl.Series:
    table = _table(options, "fx", run)
    table = table.with_columns(currency_code(pl.col("key")))
    days = orders.select((clock.wall(pl.col(FIRST_TIME)) // DAY).cast(pl.Date)).to_series()
    rates = _looked_up(table, codes, days if clock.dated else None, "--fx")
    home = pl.select(currency_code(pl.lit(options.currency))).item()
    return pl.ones(orders.height, eager=True).zip_with(codes.eq_missing(home), rates)


def _rates(orders: pl.DataFrame, options: InMoney, clock: Clock, run: Attempt) -> pl.Series:
    if options.currency is None or (options.fx is None and not orders[CURRENCY].count()):
        return pl.ones(orders.height, eager=True)
    rates = _known_rates(orders, orders[CURRENCY], options, clock, run)
    for order, code in orders.filter(rates.is_null()).select("order_id", CURRENCY).iter_rows():
        if code is None:
            raise DataError(
                f"order {order!r} has no currency. Name its column with --col currency=NAME."
            )
        dated = " on or before its day" if "date" in _table(options, "fx", run).columns else ""
        path = options.side_files.get("fx")
        remedy = f"Add it to {os.path.basename(path)}" if path else f"Give --fx {code}=RATE"
        raise DataError(f"order {order!r} is in {code}, which has no rate{dated}. {remedy}.")
    return rates
