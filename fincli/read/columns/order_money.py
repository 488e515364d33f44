"""The columns of an order log that tell its money: fees, multipliers, and fills stated as sums."""

import math
import re
from collections import defaultdict
from collections.abc import Callable

import polars as pl

from fincli.engine.decimals import tidied
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_sniffer import TimeSniffer, kinds_of_time
from fincli.read.formats.table import Table
from fincli.read.values.cells import as_text, filled, is_blank
from fincli.read.values.numbers import numbers_either_way, parse_numbers
from fincli.read.values.times.rule import TimeRule
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.settings import Settings

NUMBERS = ("multiplier", "face", "fee")
_TERMS = ("multiplier", "currency", "fee_currency")
ROLES = (*_TERMS, "order_time")
_NO_HEADING, _CODE = r"\s*|column_\d+|Unnamed: \d+", re.compile("[A-Z]{2}[A-Zp]")
_NEAR_THE_LIMIT = 0.1
_MOSTLY = 0.8
_FEES = 0.2  # of a small trade, at most


def derive_numbers(
    table: Table,
    settings: Settings,
    name: str,
    sources: list[str],
    formula: Callable[..., pl.Series],
) -> str:
    """A column of numbers made of others. A cell that is no number stays, to be refused."""
    samples = (text for source in sources for text in table.sample(source))
    comma = settings.decimal_comma
    if comma is None:  # not `uses_decimal_comma`, which would refuse what other columns may settle
        comma = table.separator not in (",", None) and any("," in text for text in samples)

    def make(rows: pl.DataFrame) -> pl.Series:
        numbers = [parse_numbers(as_text(cells), bool(comma)) for cells in rows]
        made = as_text(formula(*numbers)).str.replace(".", "," if comma else ".", literal=True)
        for cells, parsed in zip(map(as_text, rows), numbers, strict=True):
            made = made.zip_with(parsed.is_not_null() | is_blank(cells), cells)
        return made

    table.derive(name, sources, make)
    return name


def derive_sums(table: Table, settings: Settings) -> None:
    """For --col fee=a+b and --col price=-a."""
    for role in ("fee", "price", "fill_price", "avg_price"):
        _derive_sum(table, settings, settings.col.get(role, ""))


def derive_quotient(table: Table, settings: Settings) -> None:
    """For --col price=a/b, which a mend may also set."""
    given = settings.col.get("price", settings.saved_col.get("price") or "")
    terms = [roles.named(name.strip(), table.schema) for name in given.split("/")]
    if given not in table.schema and len(terms) == 2 and all(terms):
        mean_price(table, settings, terms[0][0], terms[1][0], given)


def mean_price(table: Table, settings: Settings, value: str, size: str, name: str = "") -> str:
    """A column of the money filled over the size filled."""

    def price(values: pl.Series, sizes: pl.Series) -> pl.Series:
        return tidied(values / sizes.replace(0, None))

    return derive_numbers(table, settings, name or f"{value} / {size}", [value, size], price)


def _derive_sum(table: Table, settings: Settings, given: str) -> None:
    terms = re.findall(r"([+-]?)\s*([^+-]+)", given)
    matches = [roles.named(name.strip(), table.schema)[:1] for _, name in terms]
    if given in table.schema or not re.search("[+-]", given) or not (matches and all(matches)):
        return

    def total(*fees: pl.Series) -> pl.Series:
        signed = (-fee if sign == "-" else fee for (sign, _), fee in zip(terms, fees, strict=True))
        return tidied(pl.select(pl.sum_horizontal(signed)).to_series())

    derive_numbers(table, settings, given, [names[0] for names in matches], total)


def money_factor(binder: Binder, columns: dict[str, str]) -> dict[str, str]:
    """Each row's multiplier, once a mend has found that the file's own money shows one."""
    table, settings = binder.table, binder.settings
    if not (money := settings.mended_to("money")):
        by_layout = None if "multiplier" in columns else binder.layout.money_factor
        return {"multiplier": name} if by_layout and (name := by_layout(table)) else {}
    name = f"{money} / (price x size)"
    terms = [columns.get(term) or columns.get(f"fill_{term}", "") for term in ("price", "size")]
    if not {money, *terms} <= table.schema.keys():
        table.label({name: "1"})
        return {"multiplier": name}

    def factor(sums: pl.Series, prices: pl.Series, sizes: pl.Series) -> pl.Series:
        ratio = (sums / (prices * sizes)).abs()
        power = 10.0 ** ratio.log10().round()
        factors = power.zip_with((ratio / power - 1).abs() < _FEES, ratio.round_sig_figs(4))
        is_stated = (ratio.is_finite() & (ratio > 0)).fill_null(False)
        return factors.set(~is_stated, None).fill_null(float(settings.mended_to("usual_factor")))

    return {"multiplier": derive_numbers(table, settings, name, [money, *terms], factor)}


def _column_of_term(binder: Binder, role: str) -> str | None:
    """Logs often state a term twice. That is a tie only if the two differ."""
    names = binder.candidates(role)
    if len(names) < 2:
        return next(iter(names), None)
    parts = binder.table.read_through(dict.fromkeys(names, pl.String))
    columns: dict[str, list[float | str | None]] = {name: [] for name in names}
    for rows in parts:
        for name, cells in columns.items():
            text = as_text(rows[name]).str.strip_chars()
            values = parse_numbers(text, False) if role in NUMBERS else text
            cells += values.set(is_blank(text), None).to_list()
    stated = [name for name in names if any(columns[name])] or names[:1]
    if any(columns[name] != columns[stated[0]] for name in stated):
        raise binder.tie(role, stated)
    return stated[0]


def money_columns(binder: Binder, asked_roles: list[str]) -> dict[str, str]:
    has_fees = "fee" in asked_roles and bool(binder.candidates("fee"))
    terms = [
        role for role in _TERMS if role in asked_roles and (has_fees or role != "fee_currency")
    ]
    columns = {role: column for role in terms if (column := _column_of_term(binder, role))}
    is_open = "currency" in terms and "currency" not in (*columns, *binder.settings.col)
    return columns | (_currency_beside_price(binder) if is_open else {})


def _currency_beside_price(binder: Binder) -> dict[str, str]:
    """A statement may put it in the column after the price, under no heading."""
    names = list(binder.table.schema)
    prices = binder.candidates("fill_price") or binder.candidates("price")
    for name in names[names.index(prices[0]) + 1 :][:1] if prices else ():
        codes = set(filled(binder.table.sample(name)))
        if re.fullmatch(_NO_HEADING, name) and codes and all(map(_CODE.fullmatch, codes)):
            return {"currency": name}
    return {}


def order_time(binder: Binder, time: TimeRule | None) -> TimeRule | None:
    name = next(iter(binder.candidates("order_time")), None)
    if not (name and time) or name in time.columns:
        return None
    is_named, sample = "order_time" in binder.settings.col, binder.table.sample(name)
    is_written_alike = time.time.style == "formatted" and any(
        times.count() for times in time.time.parse(pl.Series(sample[:1], dtype=pl.String)).values()
    )
    is_number = sample and sample[0].isdecimal()
    if not (is_named or is_written_alike or is_number or kinds_of_time(binder.table, name)):
        return None
    rule = TimeSniffer(binder).rule(name, time.date.name if time.date else None, None)
    is_alike = rule.clock(binder.settings, 0).kind == time.clock(binder.settings, 0).kind
    if is_named and not is_alike:
        problem = f"has another kind of time in {name} than in {time.time.name}."
        raise binder.error(problem, "Give their zone with --input-tz, or their date with --date.")
    return rule if is_alike else None


def fills_stated_otherwise(binder: Binder, order_id: str) -> dict[str, str]:
    """Roles for a log whose fills `Binder.fills` would misread. An empty one is not to be read."""
    if binder.candidates("avg_price") or binder.layout.name == "fix":
        return {}
    return _by_value(binder, order_id) or _by_plain_size(binder, order_id)


def _by_value(binder: Binder, order_id: str) -> dict[str, str]:
    """The money filled over the size filled gives the price; `price` is then the limit."""
    value = binder.candidates("filled_value")
    size = binder.candidates("cum_size") or binder.candidates("fill_size")
    if not (value and size) or binder.candidates("fill_price"):
        return {}
    terms = _in_percent_of_par(binder, value[0], size[0])
    price = terms.pop("price", "") or mean_price(binder.table, binder.settings, value[0], size[0])
    ids = binder.table.sample(order_id)
    if len(set(ids)) == len(ids):  # a list of orders, each as it ended
        return {"fill_price": price, "fill_size": size[0], "state": "", **terms}
    return {"avg_price": price, "cum_size": size[0], **terms}


def _in_percent_of_par(binder: Binder, value: str, size: str) -> dict[str, str]:
    """A price and a multiplier, where orders paid about a hundredth of their limit for a unit."""
    table, settings, limit = binder.table, binder.settings, binder.candidates("price")[:1]
    if not limit:
        return {}
    names = [value, size, *limit]

    def is_of_par(values: pl.Series, sizes: pl.Series, limits: pl.Series) -> pl.Series:
        share = values / (sizes * limits).replace(0, None)
        return (100 * share - 1).abs() < _NEAR_THE_LIMIT

    first = table.first_rows(names)
    sampled = is_of_par(*(numbers_either_way(as_text(first[name])) for name in names))
    if 2 * sampled.sum() <= sampled.count():
        return {}

    def factors(*terms: pl.Series) -> pl.Series:
        return is_of_par(*terms).fill_null(True).replace_strict({True: 0.01, False: 1.0})

    def prices(values: pl.Series, sizes: pl.Series, limits: pl.Series) -> pl.Series:
        return tidied(values / (sizes.replace(0, None) * factors(values, sizes, limits)))

    binder.remarks.note(f"prices were taken in percent of par, as {value} and {limit[0]} show")
    return {
        "price": derive_numbers(table, settings, f"100 x {value} / {size}", names, prices),
        "multiplier": derive_numbers(table, settings, "money in a point", names, factors),
    }


def _by_plain_size(binder: Binder, order_id: str) -> dict[str, str]:
    """Where `qty` adds up to `cum_qty` within each order, it is each fill's size."""
    columns = [binder.candidates(role)[:1] for role in ("size", "cum_size")]
    price = binder.candidates("fill_price") or binder.candidates("price")
    if not (all(columns) and price) or binder.candidates("fill_size"):
        return {}
    (size,), (so_far,) = columns
    rows = binder.table.first_rows([order_id, size, so_far])
    sizes, totals = (parse_numbers(as_text(rows[n]), False).fill_null(0) for n in (size, so_far))
    orders: defaultdict[object, list[tuple[float, float]]] = defaultdict(list)
    for order, fill, total in zip(rows[order_id], sizes, totals, strict=True):
        orders[order].append((fill, total))
    several = [list(zip(*pairs, strict=True)) for pairs in orders.values() if len(pairs) > 1]
    fits = sum(math.isclose(sum(fills), max(climb)) for fills, climb in several)
    if not several or fits < _MOSTLY * len(several):
        return {}
    names, quantity = [so_far, *roles.named("leaves_qty", binder.table.schema)[:1]], ""
    if names[1:]:
        quantity = derive_numbers(
            binder.table, binder.settings, " + ".join(names), names, lambda a, b: tidied(a + b)
        )
    stated = [name for name in binder.candidates("quantity") if name != size]
    return {"fill_price": price[0], "fill_size": size, "quantity": next(iter(stated), quantity)}
