"""Bytes as named columns. Each format is a file with a function `open_table(content)`."""

import importlib

from fincli.read.formats.table import Content, Table
from fincli.read.formats.unreadable import refuse_unreadable
from fincli.read.sources.compression import first_match

# A pattern for the first bytes, uncompressed. A format's file is loaded only when it is met.
_BINARY = {
    "columnar": rb"PAR1|ARROW1|\xff\xff\xff\xff",
    "dbn": rb"DBN[\x01-\x09]",
}
# The same for text, as UTF-8 and without leading space.
_TEXT = {
    "json_lines": rb"\{",
    "delimited": rb".",
}


def is_text(name: str, head: bytes) -> bool:
    if first_match(_BINARY, head):
        return False
    refuse_unreadable(name, head)
    return True


def open_format(content: Content) -> Table | None:
    """None for a file that has nothing in it, not even a header."""
    if is_text(content.file.name, content.head):
        name = first_match(_TEXT, content.first_lines.lstrip(b"\xef\xbb\xbf \t\r\n"))
    else:
        name = first_match(_BINARY, content.head)
    return importlib.import_module(f"{__name__}.{name}").open_table(content) if name else None
