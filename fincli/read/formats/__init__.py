"""Bytes as named columns. Each format is a file with a function `open_table(content)`."""

import importlib

from fincli.read.formats.fix_shape import is_fix_log
from fincli.read.formats.json_shape import is_document
from fincli.read.formats.table import Content, Table
from fincli.read.formats.unreadable import refuse_unreadable
from fincli.read.sources.compression import first_match

# A pattern for the first bytes, uncompressed. A format's file is loaded only when it is met.
_BINARY = {
    "columnar": rb"PAR1|ARROW1|\xff\xff\xff\xff",
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "dbn": rb"DBN[\x01-\x09]",
    "yfinance": rb"(\xef\xbb\xbf)?(Price,[^\n]*\nTicker|Ticker,[^\n]*\nPrice),[^\n]*\n\w*,+\r?\n",
}
# The same for text, as UTF-8 and without leading space.
_TEXT = {
    "databento_json": rb'\{[^{\n]*("levels":[^]]*\][^{\n]*)?"hd":\s*\{[^}]*"rtype"',
    "json_lines": rb"\{",
    "delimited": rb".",
}


def _whole_format(name: str, head: bytes) -> str | None:
    """The format of a file that is not read line by line."""
    if binary := first_match(_BINARY, head):
        return binary
    if is_fix_log(head):
        return None
    if is_document(head):
        return "json_document"
    refuse_unreadable(name, head)
    return None


def _text_format(lines: bytes) -> str | None:
    if is_fix_log(lines):
        return "fix_log"
    return first_match(_TEXT, lines.lstrip(b"\xef\xbb\xbf \t\r\n"))


def is_text(name: str, head: bytes) -> bool:
    """Whether the file is lines of text, to which more may be added."""
    return _whole_format(name, head) is None


def open_format(content: Content) -> Table | None:
    """None for a file that has nothing in it, not even a header."""
    name = _whole_format(content.file.name, content.head) or _text_format(content.first_lines)
    return importlib.import_module(f"{__name__}.{name}").open_table(content) if name else None
