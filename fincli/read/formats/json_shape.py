"""Telling a JSON document, which holds its records in an array, from JSON Lines."""

import json
import re
from collections.abc import Iterable

from fincli.read.vocabulary import roles

_OPENING = rb"[\xef\xbb\xbf\xff\xfe\0\s]*[\[{]"
_DOCUMENT = r"\[\s*[{\]]|\{[ \t\r]*\n"
# Keys of a table that names its columns once, and gives each row as an array.
HEADINGS = ("columns", "column_names", "fields", "headers")
_TOKEN = r'"((?:[^"\\]|\\.)*+)"\s*(:\s*(?:\[\s*[{\]])?)?|[{}]'
_COLUMNS = rf'"({"|".join(HEADINGS)})"\s*:\s*\['
_ROWS = r'"(data|rows|items|values|records)"\s*:\s*\[\s*[\[\]]'
_BOOK_SIDE = r"(?i)(bid|ask|offer)s?(?![a-z])|(levels|buys?|sells?|[ab])$"
# Keys under which an empty array is a reply with no records, and not a cell of a row.
WRAPPERS = frozenset(
    [
        "data",
        "list",
        "result",
        "results",
        "rows",
        "records",
        "items",
        "trades",
        "quotes",
        "orders",
        "fills",
    ]
)


def is_book_side(key: str) -> bool:
    return bool(re.match(_BOOK_SIDE, key))


def is_row(keys: Iterable[str]) -> bool:
    """Whether an object with these keys is itself a trade, an order or a book."""
    names = list(keys)
    return any(map(is_book_side, names)) or any(
        roles.candidates(role, names) for role in ("price", "side")
    )


def is_document(head: bytes) -> bool:
    if not re.match(_OPENING, head):
        return False
    text = head.decode(json.detect_encoding(head), "replace").lstrip()
    if re.match(_DOCUMENT, text):
        return True
    if text.startswith("{") and re.search(_COLUMNS, text) and re.search(_ROWS, text):
        return True
    if not text.startswith("{") or "[" not in text.partition("\n")[0]:
        return False
    depth, own_keys, holds_records = 0, [], False
    for token in re.finditer(_TOKEN, text):
        key, colon = token.groups()
        if colon and depth == 1:
            own_keys.append(key)
        if colon and not is_book_side(key):
            holds_records |= colon.endswith("{") or (colon.endswith("]") and key in WRAPPERS)
        if colon or key is None:
            depth += token[0].endswith("{") - token[0].endswith("}")
        if not depth:
            if text[token.end() :].strip():  # a line among others
                return False
            break
    return holds_records and not is_row(own_keys)
