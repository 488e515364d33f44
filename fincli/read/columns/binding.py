"""Finding the column for each role in one file, or saying why there is none."""

import shlex
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import polars as pl
from msgspec import Struct, field

from fincli.contract.remarks import Remarks
from fincli.contract.stream import PLACE_OF_THE_ROW
from fincli.errors import DataError, did_you_mean, listing
from fincli.read.columns import event_hints
from fincli.read.columns.by_values import are_copies, holds_nothing, side_column, sides_in
from fincli.read.formats.table import Table
from fincli.read.values.cells import filled
from fincli.read.values.codes import STATES, decode_sides
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import Layout
from fincli.read.vocabulary.settings import Settings

_TOLD_BY_VALUES = ("time", "date", "sym", "price", "size", "side", "order_id")


class MissingRoleError(DataError):
    def __init__(self, message: str, role: str = "", *, is_of_another_kind: bool = False) -> None:
        super().__init__(message)
        self.role = role
        self.is_of_another_kind = is_of_another_kind  # so that no guess at a column would help


class Binder(Struct, frozen=True):
    table: Table
    layout: Layout
    settings: Settings
    siblings: Callable[[], Iterator[Table]]  # the input's other files, which may settle a doubt
    remarks: Remarks
    shared: dict[object, Any] = field(default_factory=dict)  # by all the files of the input

    def error(self, problem: str, remedy: str) -> DataError:
        columns = listing(name for name in self.table.schema if name != PLACE_OF_THE_ROW)
        return DataError(f"{self.table.file.name} {problem} Its columns are: {columns}. {remedy}")

    def column(self, name: str, flag: str) -> str:
        """The column that a user names."""
        matches = roles.named(name, self.table.schema)
        if len(matches) != 1 and flag.endswith(("sym", "order_id")) and "+" in name:
            for part in name.split("+"):
                self.column(part.strip(), flag)
        if len(matches) != 1:
            hint = did_you_mean(name, self.table.schema)
            raise self.error(f"has no column {name!r}.{hint}", f"Give one of them to {flag}.")
        return matches[0]

    def candidates(self, role: str) -> list[str]:
        schema, overrides = self.table.schema, self.settings.col
        if role in overrides:
            name = overrides[role]
            if role == "time" and not roles.named(name, schema):
                name = name.partition("+")[0].strip()  # the rest is the part of the second
            return [self.column(name, self.settings.col_flag(role))] if name else []
        if (saved := self.settings.saved_col.get(role)) is not None:
            return [self.column(saved, "--layout's file")] if saved else []
        if role == "sym" and self.settings.joined_symbol in schema:
            return [str(self.settings.joined_symbol)]
        for name in self.layout.columns.get(role, ()):
            if matches := roles.named(name, schema):
                return matches
        if role not in roles.ROLES or self.layout.columns.get(role) == ():
            return []
        if role == "size" and self.settings.cumulative_size:
            return list(filter(roles.is_cumulative, schema)) or roles.candidates(role, schema)
        taken = {roles.plain(name) for name in overrides.values()}
        # A column that was named for another role takes no other by its name.
        free = [name for name in schema if roles.plain(name) not in taken]
        if role == "state" and self.layout.is_plain:  # an Action of Buy or Sell is the side
            return [n for n in roles.candidates(role, free) if not self._is_of_sides(n)]
        if not self.layout.is_plain or role not in _TOLD_BY_VALUES:
            return roles.candidates(role, free)
        key = ("candidates", self.table.file, role, *taken)
        if key not in self.shared:
            self.shared[key] = self._by_values(role, free)
        return list(self.shared[key])

    def _by_values(self, role: str, columns: list[str]) -> list[str]:
        """Values outrank headings: a blank column gives way, and buy and sell make a side."""
        names = named = roles.candidates(role, columns)
        while blank := [name for name in names if holds_nothing(self.table, name)]:
            columns = [name for name in columns if name not in blank]
            names = roles.candidates(role, columns)
        if role == "side" and not any(map(self._holds_sides, names)):
            names = [name for name in [side_column(self.table)] if name and name in columns]
        return names or named

    def _holds_sides(self, name: str) -> bool:
        cells = pl.Series(name, self.table.sample(name), pl.String)
        return not decode_sides(cells, self.layout, of_orders=True)[1].all()

    def _is_of_sides(self, name: str) -> bool:
        """Of the trade, or of its liquidity: maker and taker."""
        words = set(map(roles.plain, filled(self.table.sample(name))))
        if words & {"t", "taker"} and words <= {"t", "taker", "m", "maker"}:
            return True
        return words.isdisjoint(STATES) and bool(sides_in(self.table, name) - {None})

    def find(self, role: str) -> str | None:
        names = self.candidates(role)
        if len(names) > 1:
            key = ("copies", self.table.file, *names)
            if key not in self.shared:
                self.shared[key] = are_copies(self.table, names)
            if not self.shared[key]:
                raise self.tie(role, names)
        if names and self.table.schema[names[0]].is_nested():
            raise self.error(
                f"holds lists in {names[0]}, which can't be the {role}.", self._remedy(role)
            )
        return names[0] if names else None

    def tie(self, role: str, names: list[str]) -> DataError:
        flag = self.settings.col_flag(role)
        choices = " or ".join(f"{flag}={shlex.quote(name.strip())}" for name in names)
        alike = len({name.strip() for name in names}) == 1
        return self.error(
            f"has {len(names)} columns that could be the {role}: {listing(names)}.",
            "Name them apart with --names." if alike else f"Choose with {choices}.",
        )

    def require(self, role: str) -> str:
        if (column := self.find(role)) is None:
            raise self.missing(role)
        return column

    def missing(self, role: str) -> DataError:
        schema = self.table.schema
        why, remedy = "", self._remedy(role)
        swapped = f"Check that it is the right file. If so, {remedy[0].lower()}{remedy[1:]}"
        totals = [c for c in schema if roles.is_cumulative(c) or c in self.layout.total_size]
        if role == "size" and totals:
            why = (
                f" {totals[0]} is cumulative, so it is not the size of a trade; --cumulative-size "
                "takes its differences."
            )
        elif role in ("price", "size") and any(map(roles.book_place, schema)):
            why, remedy = " It looks like quotes or a book, where trades are needed.", swapped
        elif role == "order_id" and self._has_only_quotes():
            why, remedy = " It looks like quotes or a book, where orders are needed.", swapped
        elif role in ("bid", "ask") and self.candidates("price"):
            if self.layout.is_plain and self.candidates("side") and self.candidates("size"):
                why = f" {event_hints.advice(self._likely_layout())}"
            else:
                why = " It looks like trades, where quotes or book snapshots are needed."
        error = self.error(f"has no column for the role {role}.{why}", remedy)
        return MissingRoleError(str(error), role, is_of_another_kind=bool(why))

    def _has_only_quotes(self) -> bool:
        return any(map(roles.book_place, self.table.schema)) and not self.candidates("side")

    def _likely_layout(self) -> str | None:
        event_roles = ("time", "side", "size", "order_id", "state")
        columns = {role: names[0] for role in event_roles if (names := self.candidates(role))}
        layout = event_hints.likely_layout(self.table, columns)
        self.remarks.see(event_hints.LIKELY_LAYOUT, filter(None, [layout]))
        return layout

    @property
    def may_lack_ids(self) -> bool:
        return self.settings.is_main and not self.candidates("state")

    def _remedy(self, role: str) -> str:
        flag = self.settings.col_flag(role)
        may_lack = role == "order_id" and self.may_lack_ids
        return f"Name it with {flag}=NAME{f', or give {flag}= if each row is an order' * may_lack}."

    def by_role_or_name(self, name: str, flag: str) -> str:
        if name not in self.table.schema and name in roles.ROLES and (column := self.find(name)):
            return column
        return self.require(name) if name in self.settings.col else self.column(name, flag)

    def find_each(self, names: Iterable[str]) -> dict[str, str]:
        return {role: column for role in names if (column := self.find(role))}

    def fills(self, *, in_log: bool) -> dict[str, str]:
        """The columns that tell fills: a size and a price, of each fill or of the order so far."""
        single = self.find_each(["fill_size", "fill_price"])
        if len(single) == 2:  # the running total then serves as a check
            return single | self.find_each(["cum_size"])
        columns = self.find_each(["cum_size", "avg_price"]) | single
        if (
            not in_log and "cum_size" not in columns
        ):  # beside states, these are the order's own terms
            for role, plain_role in (("fill_size", "size"), ("fill_price", "price")):
                if role not in columns and (column := self.find(plain_role)):
                    columns[role] = column
        if "cum_size" in columns:
            columns.pop("fill_size", None)
        elif "fill_price" in columns:  # beside a running total, the average tells what a bust left
            columns.pop("avg_price", None)
        for role, stand_in in (("fill_size", "cum_size"), ("fill_price", "avg_price")):
            if role not in columns and stand_in not in columns:
                error = self.error(
                    f"has no column for the role {role}, nor for its running form {stand_in}.",
                    self._remedy(role)[:-1] + ", or give a file of fills with --fills.",
                )
                raise MissingRoleError(str(error), role, is_of_another_kind=in_log)
        return columns
