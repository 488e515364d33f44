"""Telling a FIX engine's log from a table that has a whole message in a cell."""

import re

_MESSAGE = rb"8=FIXT?\.\d\.\d(\x01|\||\^A)"
# As in FIX.4.4:DESK->BRK, by which engines name a session in their events.
_SESSION = rb"(?m)^[^\n]*FIXT?\.\d\.\d:[^\s,;]+->"
_DATE_OR_TIME = rb"\d\d:\d\d:\d\d|\d{4}-?\d\d-?\d\d"


def is_fix_log(head: bytes) -> bool:
    """A table's first line is a header: no time, and as many cells as a message's row has."""
    head = head.lstrip(b"\xef\xbb\xbf \t\r\n")
    if head[:1] == b"{" or re.match(rb'\[\s*[{["]', head) or b"FIX" not in head:
        return False
    first_line = head.partition(b"\n")[0]
    is_event = re.search(_DATE_OR_TIME, first_line)
    if not (message := re.search(_MESSAGE, head)):  # which may come after hours of events
        return bool(is_event and re.search(_SESSION, head))
    if is_event or message.start() < len(first_line):
        return True
    before = head.rfind(b"\n", 0, message.start()) + 1
    row = head[before:].partition(b"\n")[0]
    return not any(0 < first_line.count(mark) <= row.count(mark) for mark in (b",", b";", b"\t"))
