"""The records inside a JSON object, however deep they lie."""

import json
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from msgspec import Struct

from fincli.errors import DataError
from fincli.read.formats.json_shape import HEADINGS, WRAPPERS, is_book_side, is_row
from fincli.read.vocabulary import roles

Object = dict[str, Any]


class Part(Struct, frozen=True):
    path: str
    records: list[Any]
    envelope: Object  # the plain values of the objects around it

    def with_envelope(self, *, only_symbol: bool = False) -> list[Any]:
        """The records, with what the envelope says and they don't."""
        if not self.records:
            return []
        keys = _lent(tuple(self.envelope), tuple(self.records[0]), only_symbol)
        if not (lent := {key: self.envelope[key] for key in keys}):
            return self.records
        return [lent | record if isinstance(record, dict) else record for record in self.records]


@lru_cache(maxsize=256)
def _lent(outer: tuple[str, ...], inner: tuple[str, ...], only_symbol: bool) -> list[str]:
    offered = roles.candidates("sym", outer) if only_symbol else outer
    filled = [role for role in roles.ROLES if roles.candidates(role, inner)]
    return [key for key in offered if not any(roles.candidates(role, [key]) for role in filled)]


@lru_cache(maxsize=256)
def _is_row(keys: tuple[str, ...]) -> bool:
    return is_row(keys)


def arrays_in(
    holder: Object, path: str = "", envelope: Object | None = None, *, lone_rows: bool = False
) -> Iterator[Part]:
    """Each array of records. With `lone_rows`, also each object that is itself a row."""
    if lone_rows and _is_row(tuple(holder)):
        yield Part(path or ".", [holder], envelope or {})
        return
    envelope = (envelope or {}) | {k: v for k, v in holder.items() if isinstance(v, str)}
    headings = _headings(holder)
    for key, value in holder.items():
        place = f"{path}.{key if key.isidentifier() else json.dumps(key)}"
        if lone_rows and _is_keyed_by_id(value):
            yield Part(place, list(value.values()), envelope)
        elif isinstance(value, dict):
            yield from arrays_in(value, place, envelope, lone_rows=lone_rows)
        elif not isinstance(value, list) or is_book_side(key) or (headings and key in HEADINGS):
            continue
        elif headings and (isinstance(value[0], list) if value else key in WRAPPERS):
            yield Part(path or place, _named(headings, value, place), envelope)
        elif lone_rows and value and isinstance(value[0], dict) and not _is_row(tuple(value[0])):
            for inner in (item for item in value if isinstance(item, dict)):
                yield from arrays_in(inner, place, envelope, lone_rows=True)
        elif isinstance(value[0], dict) if value else key in WRAPPERS:
            yield Part(place, value, envelope)


def _is_keyed_by_id(value: Any) -> bool:
    """Rows that are alike. Each must name its symbol, or else the keys might be the symbols."""
    if not isinstance(value, dict) or not all(isinstance(row, dict) for row in value.values()):
        return False
    shapes = [tuple(row) for row in value.values()]
    return len(shapes) > 1 and all(
        _is_row(keys) and keys[:3] == shapes[0][:3] and roles.candidates("sym", keys)
        for keys in set(shapes)
    )


def _headings(holder: Object) -> list[str]:
    """The names of the columns, where the rows beside them are arrays."""
    for key in HEADINGS:
        if isinstance(given := holder.get(key), list):
            names = [one.get("name") if isinstance(one, dict) else one for one in given]
            if texts := [name for name in names if isinstance(name, str)]:
                return texts
    return []


def _named(headings: list[str], rows: list[Any], path: str) -> list[Object]:
    if len(set(headings)) < len(headings):
        raise DataError(f"two columns of the JSON table {path} have one name. Name them apart.")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(headings):
            raise DataError(
                f"row {number} of the JSON table {path} has not one value for each of its "
                f"{len(headings)} columns. Fetch or write it again."
            )
    return [dict(zip(headings, row, strict=True)) for row in rows]
