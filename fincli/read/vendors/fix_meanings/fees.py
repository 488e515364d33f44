"""Commission by its CommType, and the group of MiscFees, as one fee in money for each row."""

import re
from functools import partial

import polars as pl

from fincli.engine.decimals import tidy
from fincli.read.vendors.fix_meanings import bond_prices, dealt_currency
from fincli.read.vendors.fix_meanings.fields import Fields, code, is_given, number
from fincli.read.vocabulary import roles

_MONEY, _PER_UNIT, _FRACTION, _POINTS = "money", "per unit", "fraction", "points"
_COMMISSION_TYPES = {
    **dict.fromkeys(["3", "absolute"], _MONEY),
    **dict.fromkeys(["1", "perunit", "pershare"], _PER_UNIT),
    **dict.fromkeys(["2", "percent", "percentage"], _FRACTION),
    **dict.fromkeys(["6", "pointsperbondorcontract"], _POINTS),
}
_FEE_BASES = {
    **dict.fromkeys(["0", "absolute"], _MONEY),
    **dict.fromkeys(["1", "perunit"], _PER_UNIT),
    **dict.fromkeys(["2", "percentage"], _FRACTION),
}
_OF_A_FEE = {"amount": ("137", "amt"), "paid_in": ("138", "curr"), "basis": ("891", "basis")}
_DELIMITER = r"\x01|\||\^A"
_TERMS = (
    "fee",
    "fee_basis",
    "fee_currency",
    "misc_fees",
    "exectype",
    "fill_size",
    "cum_size",
    "avg_price",
    "avg_par_price",
    *bond_prices.FIELDS,
    *dealt_currency.FIELDS,
)

_Entry = dict[str, str]  # the columns of one of the MiscFees, in a table that has such


def restate_fees(fields: Fields) -> None:
    entries = _entries_in(list(fields.table.schema))
    if not (entries or fields.has_any("fee", "misc_fees")):
        return
    amounts = ["misc_fees", *(entry["amount"] for entry in entries)]
    sources = (*_TERMS, *(column for entry in entries for column in entry.values()))
    has_others = pl.any_horizontal(map(is_given, amounts))
    has_rate = is_given("fee") & is_given("fee_basis") & (pl.col("fee_basis") != "3")

    def total(column: str, rows: pl.DataFrame) -> pl.Series:
        return _totals(_charges(rows, entries, fields.has("fill_size")), fields)[column]

    if fields.has_any("fee_basis", *amounts):
        fields.restate("fee", sources, has_rate | has_others, partial(total, "fee"))
    if fields.has_any("fee_currency", "currency", *amounts):
        is_charged = is_given("fee") | has_others
        fields.restate("fee_currency", sources, is_charged, partial(total, "paid_in"))


def _entries_in(columns: list[str]) -> list[_Entry]:
    """Such as MiscFeeAmt with MiscFeeCurr, Tag137 with Tag138, or MiscFeeAmt2 with MiscFeeCurr2."""
    entries: dict[str, _Entry] = {}
    for part, (tag, word) in _OF_A_FEE.items():
        pattern = rf"(?:tag)?{tag}|(?:{tag})?miscfee{word}(?:{tag})?(\d*)"
        for column in columns:
            if match := re.fullmatch(pattern, roles.plain(column)):
                entries.setdefault(match[1] or "", {})[part] = column
    return [entry for entry in entries.values() if "amount" in entry]


def _charges(rows: pl.DataFrame, entries: list[_Entry], has_fills: bool) -> pl.DataFrame:
    """A row for the commission and for each other fee, with what it is charged on."""
    # A report that is Calculated has the whole order's.
    of_order = code("exectype").is_in(["b", "calculated"]).fill_null(False) | (not has_fills)
    size = pl.when(of_order).then(number("cum_size")).otherwise(number("fill_size"))
    mean = pl.coalesce(number("avg_par_price"), number("avg_price"))
    price = pl.when(of_order).then(mean).otherwise(bond_prices.PRICE)
    multiplier = bond_prices.MULTIPLIER
    value = size * price * multiplier.fill_null(1)
    rows = rows.with_row_index().with_columns(
        size=size,
        value=pl.when(dealt_currency.IN_SECOND).then(size).otherwise(value),
        point=multiplier.fill_null(bond_prices.PERCENT),
        priced_in=dealt_currency.PRICE_CURRENCY,
    )

    def charges(of: pl.DataFrame, bases: dict[str, str], **parts: pl.Expr) -> pl.DataFrame:
        of = of.with_columns(
            **{part: parts.get(part, pl.lit(None, pl.String)) for part in _OF_A_FEE}
        )
        basis = code("basis").replace_strict(bases, default="", return_dtype=pl.String)
        basis = pl.when(pl.col("basis").is_null()).then(pl.lit(_MONEY)).otherwise(basis)
        terms = ("index", "size", "value", "point", "priced_in", "currency", "amount", "paid_in")
        return of.select(*terms, basis=basis, written_basis="basis")

    commission = {"amount": "fee", "paid_in": "fee_currency", "basis": "fee_basis"}
    parts = [charges(rows, _COMMISSION_TYPES, **{p: pl.col(c) for p, c in commission.items()})]
    parts += [charges(rows, _FEE_BASES, **{p: pl.col(c) for p, c in e.items()}) for e in entries]
    group = pl.col("misc_fees")
    each = ("|" + group.str.replace_all(_DELIMITER, "|")).str.split("|137=").list.slice(1)
    listed = rows.drop_nulls("misc_fees").with_columns(each=each)
    listed = listed.explode("each", empty_as_null=False)
    entry = "|137=" + pl.col("each")
    in_group = {
        part: entry.str.extract(rf"\|{tag}=([^|]+)") for part, (tag, _) in _OF_A_FEE.items()
    }
    return pl.concat([*parts, charges(listed, _FEE_BASES, **in_group)])


def _totals(charges: pl.DataFrame, fields: Fields) -> pl.DataFrame:
    """Each row's fee, and its currency or currencies."""
    amount, basis = number("amount"), pl.col("basis")
    times = {_MONEY: pl.lit(1.0), _PER_UNIT: pl.col("size"), _FRACTION: pl.col("value")}
    times[_POINTS] = pl.col("size") * pl.col("point")
    money = amount * pl.coalesce(pl.when(basis == name).then(n) for name, n in times.items())
    stated = pl.coalesce("paid_in", "currency")
    of_price = pl.coalesce("priced_in", "paid_in")
    paid_in = pl.when(basis.is_in([_FRACTION, _POINTS])).then(of_price).otherwise(stated)
    # These are no numbers, so that such a row is refused with its line.
    unknown = pl.format("{} of CommType or MiscFeeBasis {}", "amount", "written_basis")
    unread = pl.when(amount.is_null()).then("amount").when(basis == "", amount != 0).then(unknown)
    charges = charges.with_columns(money=money, paid_in=paid_in, unread=unread)
    total = pl.when(pl.col("money").count() > 0).then(pl.col("money").sum())
    currencies = pl.col("paid_in").filter(pl.col("money") != 0).unique().sort()
    totals = charges.group_by("index").agg(
        total.alias("total"),
        pl.col("unread").drop_nulls().first(),
        currencies.str.join(" AND "),
    )
    fee = pl.coalesce("unread", fields.as_text(tidy(pl.col("total"))))
    return totals.sort("index").select(pl.col("paid_in").replace("", None), fee=fee)
