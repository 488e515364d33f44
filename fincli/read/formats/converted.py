"""A file that is rewritten as text in the scratch folder, for a text format to read."""

from collections.abc import Mapping
from functools import cached_property

from msgspec.structs import replace

from fincli.read.formats.table import Content
from fincli.read.sources.text import HEAD_BYTES, Text


class ConvertedText(Text):
    unit: str  # what a line stands for in the user's file, such as "record"
    long_numbers: Mapping[int, str]  # by a column's place, a number that has lost digits
    lines_above: int  # in the user's file, of which this is a part

    def lines_before(self, offset: int) -> int:
        return self.lines_above + super().lines_before(offset)


class _ConvertedContent(Content, frozen=True, dict=True):
    unit: str
    long_numbers: Mapping[int, str]
    lines_above: int

    @cached_property
    def text(self) -> Text:
        text = ConvertedText(self.file, self.head, "utf-8", self.remarks)
        text.unit, text.long_numbers = self.unit, self.long_numbers
        text.lines_above = self.lines_above
        return text


def converted(
    content: Content,
    path: str,
    unit: str,
    separator: str | None = None,
    long_numbers: Mapping[int, str] | None = None,
    lines_above: int = 0,
) -> Content:
    """The UTF-8 text at `path`, under the name of the file that it was made from."""
    with open(path, "rb") as stream:
        head = stream.read(HEAD_BYTES)
    file = replace(content.file, path=path, span=None)
    settings = replace(content.settings, encoding="utf-8", separator=separator)
    return _ConvertedContent(
        file,
        head,
        settings,
        content.scratch,
        content.remarks,
        unit,
        long_numbers or {},
        lines_above,
    )
