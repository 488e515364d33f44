"""Comment lines among the rows of delimited text, as against rows whose symbol begins with #."""

import re

from msgspec import Struct

_MARKED = re.compile(rb"^[ \t]*(?:#|//).*", re.M)
_SPREADSHEET_ERROR = rb"(?i)#(n/?a|nv|[a-z/0]+[!?])(?![a-z])"


class Comments(Struct, frozen=True):
    separator: bytes
    width: int
    rows_start_with_text: bool  # and not with a number or a time, which no mark could precede

    def _is_comment(self, line: bytes) -> bool:
        line = line.strip()
        if re.sub(rb'"[^"]*"', b"", line).count(self.separator) < self.width - 1:
            return True
        if re.match(_SPREADSHEET_ERROR, line):
            return False
        return not self.rows_start_with_text or line.startswith((b"# ", b"##", b"//"))

    def blanked(self, block: bytes, *, keep_lines: bool) -> tuple[bytes, int]:
        """The block without its comments, and how many there were."""
        if b"#" not in block and not (b"/" in block and b"//" in block):
            return block, 0
        parts, done, quotes, counted = [], 0, 0, 0
        for match in _MARKED.finditer(block):
            quotes, counted = quotes + block.count(b'"', counted, match.start()), match.start()
            if quotes % 2 == 0 and self._is_comment(match[0]):  # else within a quoted cell
                parts.append(block[done : match.start()])
                done, counted = match.end() + (not keep_lines), match.end()
        return b"".join([*parts, block[done:]]), len(parts)
