"""Which of a file's tables an input is: of sheets, sections of a statement, or parts of JSON."""

import re
from collections.abc import Sequence

from msgspec import Struct

from fincli.errors import DataError, UsageError, did_you_mean, listing, printable
from fincli.read.formats.table import Content
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.settings import Settings

TABLES = "tables"  # a fact of the remarks: the names of the tables in a file that has several

# Patterns for a table's name and its headings, without case, spaces and punctuation.
_OF_TRADES = r"trade|deal|fill|execution|transaction"
_OF_HOLDINGS = r"position|holding|portfolio|opentrade"
_OF_OTHER_THINGS = (
    rf"{_OF_HOLDINGS}|order|summary|balance|dividend|transfer|deposit|withdraw|corporate|"
    "cancel|reject|pending|working|fees|interest|cashtrans"
)
_HEADING_OF_HOLDINGS = (
    r"unreali[sz]ed|marketvalue|markvalue|(entry|opening|closing|current)(price|rate)|"
    r"(close|closing|exit)(time|date)"
)
_HEADING_OF_ORDERS = r"^(order|ord)?(state|status)$|timeinforce|^tif$|limitprice"
_MOST_LISTED = 30


class Outline(Struct, frozen=True):
    name: str
    columns: Sequence[str]
    has_rows: bool = True

    def is_called(self, pattern: str) -> bool:
        return bool(re.search(pattern, roles.plain(self.name.rpartition(" / ")[2])))

    @property
    def is_of_positions(self) -> bool:
        return self.is_called("positions|holdings") and not self.is_called(_OF_TRADES)

    def has_heading(self, pattern: str) -> bool:
        return any(re.search(pattern, roles.plain(column)) for column in self.columns)

    def has(self, role: str, settings: Settings, pattern: str = "") -> bool:
        """`pattern` admits headings that give a column no role, but show what the table is."""
        if given := settings.col.get(role):
            return bool(roles.named(given, dict.fromkeys(self.columns)))
        return bool(roles.candidates(role, self.columns) or (pattern and self.has_heading(pattern)))


def _holds_trades(table: Outline, settings: Settings) -> bool:
    if (
        table.is_called(_OF_OTHER_THINGS)
        or table.has_heading(_HEADING_OF_HOLDINGS)
        or len(roles.candidates("price", table.columns)) > 1  # one to open, and one to close
    ):
        return False
    has_price = table.has("price", settings, "price")
    has_size = table.has("size", settings, "qty|quantity|shares|units|volume")
    if table.is_called(_OF_TRADES):
        return has_price or has_size or not table.columns
    is_timed = table.has("time", settings, "time|date") or table.has("date", settings)
    return has_price and has_size and is_timed and not table.has_heading(_HEADING_OF_ORDERS)


def _holds_quotes(table: Outline, settings: Settings) -> bool:
    sides = {place[0] for place in map(roles.book_place, table.columns) if place}
    return len(sides) == 2 or table.has("bid", settings) or table.has("bids", settings)


def _holds_orders(table: Outline, settings: Settings) -> bool:
    return table.is_called("order") or (
        table.has("order_id", settings)
        and table.has_heading(_HEADING_OF_ORDERS)
        and not table.is_called(_OF_OTHER_THINGS)
    )


def _fits(table: Outline, settings: Settings) -> bool:
    if settings.name == "quotes":
        return _holds_quotes(table, settings)
    if settings.name == "orders":  # a list of fills serves as a log of orders
        return _holds_orders(table, settings) or _holds_trades(table, settings)
    return settings.name in ("trades", "fills") and _holds_trades(table, settings)


def matching(given: str, names: Sequence[str]) -> str | None:
    """The name that --sheet means. Case counts only where it must, and so does a JSON path."""
    spelt = given.strip().casefold()
    for alike in (
        [name for name in names if name == given],
        [name for name in names if name.strip().casefold() == spelt],
        [name for name in names if name.casefold().endswith((f".{spelt}", f" / {spelt}"))],
    ):
        if len(alike) == 1:
            return alike[0]
    return None


def require_named(tables: Sequence[Outline], content: Content) -> int:
    """The place of the table that --sheet names."""
    given, names = content.settings.sheet or "", [table.name for table in tables]
    if (named := matching(given, names)) is None:
        raise UsageError(
            f"--sheet: {content.file.name} has no table {given!r}.{did_you_mean(given, names)} "
            f"Its tables are {printable(listing(names, _MOST_LISTED))}."
        )
    return names.index(named)


def choose(tables: Sequence[Outline], content: Content) -> int:
    """The place of the table that --sheet names, or else of the only one that fits the input."""
    file, settings, remarks = content.file.name, content.settings, content.remarks
    names = [table.name for table in tables]
    named = None if settings.sheet is None else matching(settings.sheet, names)
    if len(tables) == 1 and named is None and not tables[0].is_of_positions:
        return 0
    remarks.see(TABLES, names)
    remarks.see("inputs of several tables", [settings.name])
    listed = printable(listing(names, _MOST_LISTED))
    if settings.sheet is not None:
        return require_named(tables, content)
    fitting = [table for table in tables if _fits(table, settings)]
    headers = [table.columns for table in fitting]
    fitting += [  # a name alone does not settle between tables that are alike
        table
        for table in tables
        if table.columns in headers
        and table not in fitting
        and not table.is_called(_OF_OTHER_THINGS)
    ]
    fitting = [table for table in fitting if table.has_rows] or fitting[:1]
    if len(fitting) != 1:
        flag = settings.aimed("--sheet", "NAME")
        rivals = printable(listing([table.name for table in fitting], _MOST_LISTED))
        doubt = f"Each of {rivals} could be" if fitting else "None is plainly"
        raise DataError(
            f"{file} holds these tables: {listed}. {doubt} the {settings.name}. "
            f"Choose one with {flag}."
        )
    remarks.note(
        f"the {settings.name} are read from the table {printable(fitting[0].name)} of {file}, "
        f"which holds {listed}; {settings.aimed('--sheet', 'NAME')} chooses another"
    )
    return names.index(fitting[0].name)
