"""Telling a FIX engine's log from a table that has a whole message in a cell."""

import re

_MESSAGE = rb"8=FIXT?\.\d\.\d(\x01|\||\^A)"
# An event that names its session, as in FIX.4.4:DESK->BRK, and has too few cells for a table.
_EVENT = rb"(?m)^(?=[^\n]*?FIXT?\.\d\.\d:[^\s,;]{1,80}->)([^,;\t\n]*[,;\t]){0,2}[^,;\t\n]*$"
_DATE_OR_TIME = rb"\d\d:\d\d:\d\d|\d{4}-?\d\d-?\d\d"
_LINES_ABOVE_A_HEADER = 10


def is_fix_log(head: bytes) -> bool:
    head = head.lstrip(b"\xef\xbb\xbf \t\r\n")
    if re.match(rb'\{|\[\s*[{["]', head) or b"FIX" not in head:
        return False
    if not (message := re.search(_MESSAGE, head)):  # which may come after hours of events
        return bool(re.search(_DATE_OR_TIME, head[:100]) and re.search(_EVENT, head))
    start = head.rfind(b"\n", 0, message.start()) + 1
    row, above = head[start:].partition(b"\n")[0], head[:start].splitlines()
    return not any(_is_header(line, row) for line in above[:_LINES_ABOVE_A_HEADER])


def _is_header(line: bytes, row: bytes) -> bool:
    """It has no time, is no event in brackets, and has no more cells than the row."""
    if re.search(_DATE_OR_TIME, line) or line.lstrip().startswith(b"("):
        return False
    return any(0 < line.count(mark) <= row.count(mark) for mark in (b",", b";", b"\t"))
