"""The file's own columns that --by and --keep name."""

import polars as pl

from fincli.contract.stream import EXTRA, Needs
from fincli.read.columns.binding import Binder
from fincli.read.values.times.rule import TimeRule
from fincli.read.vocabulary import roles


def _label(name: str, column: str) -> str:
    """What a column is called in the result: the role if that was typed, else as in the file."""
    return EXTRA + (name if name in roles.ROLES else column)


def bind_groups(binder: Binder, needs: Needs, columns_by_role: dict[str, str]) -> dict[str, str]:
    """Also adds the venue to `columns_by_role` when rows are grouped by it."""
    if needs.by is None:
        shared = {name: roles.named(name[1:], binder.table.schema) for name in needs.match}
        matched = {name: columns[0] for name, columns in shared.items() if len(columns) == 1}
        accounts = (
            {f"{EXTRA}account": columns_by_role["account"]} if "account" in columns_by_role else {}
        )
        return (
            accounts
            | ({"sym": columns_by_role["sym"]} if "sym" in columns_by_role else {})
            | matched
        )
    groups = {}
    for name in needs.by:
        column = binder.require(name) if name == "sym" else binder.by_role_or_name(name, "--by")
        if (dtype := binder.table.schema[column]).is_nested() or dtype == pl.Binary:
            raise binder.error(f"holds {dtype} in {column}.", "Give --by a column of plain values.")
        groups["sym" if column == columns_by_role.get("sym") else _label(name, column)] = column
        if [column] == binder.candidates("venue"):
            columns_by_role["venue"] = column
    return groups


def bind_kept(
    binder: Binder,
    needs: Needs,
    columns_by_role: dict[str, str],
    time: TimeRule | None,
    groups: dict[str, str],
) -> dict[str, str]:
    required = () if needs.kind in ("quotes", "events") else needs.required  # only to make books
    shown = {columns_by_role.get(role) for role in ("sym", *required)} | {time and time.time.name}
    shown -= {columns_by_role.get("side")} if needs.kind == "trades" else set()
    shown -= {columns_by_role.get("close")}  # which only stands in for the price of bars
    names = list(binder.table.schema) if needs.keep == ("*",) else needs.keep
    columns = {name: binder.by_role_or_name(name, "--keep") for name in names}
    return {
        _label(name, column): column
        for name, column in columns.items()
        if column not in shown and _label(name, column) not in groups
    }
