"""All the roles that a file lacks, each with its likeliest column, as one line to paste."""

import re
from collections.abc import Callable

from msgspec.structs import replace

from fincli.contract.answers import NAME, Answer, Change, answer, changes
from fincli.contract.findings import Finding, finding
from fincli.errors import FincliError
from fincli.read.columns import money_sums
from fincli.read.columns.binding import Binder, MissingRoleError
from fincli.read.columns.time_sniffer import kinds_of_time
from fincli.read.vocabulary import roles

_TERMS = {"price": "price", "fill_price": "price", "size": "size", "fill_size": "size"}
_WORDS = {"order_id": "order|auftrag|ordre", "sym": "sym|name|prod|market|descr"}
_ENOUGH_ROWS = 3  # fewer may add up by chance


def _named(binder: Binder, role: str) -> str | None:
    names = binder.candidates(role)
    return names[0] if len(names) == 1 else None


def mend_by_money(binder: Binder, role: str) -> Finding | None:
    """If one reading alone adds up, and a heading or a role that is known says which is which."""
    if role not in _TERMS or binder.table.is_empty or not binder.layout.is_plain:
        return None
    columns = money_sums.numbers_by_column(binder.table)
    known = {term: _named(binder, term) for term in ("price", "size")}
    readings = {}
    for price, size, money in money_sums.products(columns, known["price"], known["size"]):
        hints = money_sums.suggests(price, "price") + money_sums.suggests(size, "size")
        rows = money_sums.complete_rows(columns[price], columns[size], columns[money])
        if (hints or any(known.values())) and (len(rows) >= _ENOUGH_ROWS or hints == 2):
            readings[price, size] = money
    if len(readings) != 1 or all(known.values()):
        return None
    [((price, size), money)] = readings.items()
    guessed = {term: name for term, name in (("price", price), ("size", size)) if not known[term]}
    text = f"rows read by {price} as the price and {size} as the size, since they make {money}"
    other = answer("names another", col={min(guessed): NAME})
    return finding("money-mismatch", text, other, fix=changes(col=guessed))


def _likeliest(binder: Binder, role: str, taken: list[str]) -> str | None:
    table = binder.table
    free = [n for n in table.schema if n not in taken and not table.schema[n].is_nested()]
    if role == "time":
        return next((name for name in free if kinds_of_time(table, name)), None)
    if term := _TERMS.get(role):
        columns = money_sums.numbers_by_column(table)
        free = [
            n for n in free if n in columns and not (roles.is_of_a_row(n) or roles.is_cumulative(n))
        ]
        if hinted := [name for name in free if money_sums.suggests(name, term)]:
            return hinted[0]
        # Of two factors, the size is the likelier to be whole.
        whole = {name: sum(n % 1 == 0 for n in columns[name] if n) for name in columns}
        sums = (s for s in money_sums.products(columns, None, None) if whole[s[0]] <= whole[s[1]])
        return next((s[term == "size"] for s in sums if s[term == "size"] in free), None)
    words = _WORDS.get(role, roles.plain(role))
    fitting = (n for n in free if re.search(words, roles.plain(n)) and not roles.is_known(n))
    return next(
        (name for name in fitting if not re.search("type|time|date", roles.plain(name))), None
    )


def all_missing(
    binder: Binder, first: MissingRoleError, bind: Callable[[Binder], object]
) -> MissingRoleError:
    """Each role that is found missing is given a column, so that the next one shows."""
    if first.is_of_another_kind:
        return first
    guesses: dict[str, str | None] = {}
    error: FincliError | None = first
    while isinstance(error, MissingRoleError) and error.role not in guesses:
        guesses[error.role] = _likeliest(binder, error.role, [*filter(None, guesses.values())])
        stand_ins = {
            role: name or next(iter(binder.table.schema)) for role, name in guesses.items()
        }
        settings = replace(binder.settings, col={**binder.settings.col, **stand_ins})
        try:
            bind(replace(binder, settings=settings, remarks=binder.remarks.muted(), shared={}))
            error = None
        except FincliError as later:
            error = later
    # A role may have seemed missing only because its column stood in for another.
    guesses = {r: name for r, name in guesses.items() if r == first.role or not _named(binder, r)}
    instead = _done_without(binder, [role for role, name in guesses.items() if not name])
    is_first_enough = len(guesses) == 1 or first.role == "fill_size"  # which offers --fills
    if is_first_enough and not any(guesses.values()) and "side" not in instead:
        return first
    named = {role: changes(col={role: name or NAME}) for role, name in guesses.items()}
    flags = Answer("", sum((named | instead).values(), ()))
    flags = flags.aimed(binder.settings.aim) if binder.settings.aim else flags
    several = "s" * (len(guesses) > 1)
    remedy = "The likeliest choice is" if flags.can_be_tried else "Name them with"
    problem = f"has no column for the role{several} {' and '.join(guesses)}."
    return MissingRoleError(str(binder.error(problem, f"{remedy}: {flags}")), first.role)


def _done_without(binder: Binder, lacking: list[str]) -> dict[str, tuple[Change, ...]]:
    """In a statement each row may be an order, and a minus may mark a sale."""
    flags = {}
    if "order_id" in lacking and binder.may_lack_ids:
        flags["order_id"] = changes(col={"order_id": ""})
    sizes = binder.candidates("size")[:1] if "side" in lacking else []
    if any(text.startswith("-") for size in sizes for text in binder.table.sample(size)):
        flags["side"] = changes(signed_sizes=True)
    return flags
