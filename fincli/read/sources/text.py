"""Text in any encoding as blocks of whole UTF-8 lines."""

import codecs
import io
import itertools
import operator
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO

from fincli.contract.answers import NAME, answer
from fincli.contract.remarks import Remarks
from fincli.errors import DataError
from fincli.read.sources.compression import foreign, open_bytes
from fincli.read.sources.files import File
from fincli.read.sources.streams import Chunks
from fincli.read.vocabulary import limits

HEAD_BYTES = 2**16
_SAMPLE_LINES = 60
_LINES_IN_A_CELL = 1_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = {"cp1252": "Windows-1252", "cp1251": "Windows-1251", "gb18030": "GB18030"}
_CHINESE_HEADINGS = "时间|日期|代码|价|成交"
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}\n"))
_ESCAPE = r"(?i)\\\\|\\ud[89ab]\w\w\\ud[c-f]\w\w|(?P<half>\\ud[89a-f][0-9a-f]{2})"


def tell_of_legacy_bytes(name: str, remarks: Remarks, encoding: str = "cp1252") -> None:
    remarks.report(
        "text-guess",
        f"{name} has bytes that are not UTF-8, read as {_CODE_PAGES[encoding]}",
        answer("names another, if text looks wrong", encoding=NAME),
    )


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("fincli-legacy", _as_windows_1252)


def _encoding_of(name: str, head: bytes, remarks: Remarks) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and head.count(0) < 0.6 * len(head):
            return encoding
    if b"\0" in head[:1024]:
        raise foreign(name, "binary data of an unknown kind")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        if re.search(_CHINESE_HEADINGS, head[:1024].decode("gb18030", "replace")):
            return "gb18030"
        beyond_ascii = re.findall("[^\0-\x7f]", head.decode("utf-8", "replace"))
        # UTF-8 with a stray byte stays UTF-8, and only such bytes are read the old way.
        has_strays = beyond_ascii.count("\ufffd") * 2 < len(beyond_ascii)
        code_page = "cp1252" if has_strays else _code_page_of(head)
        tell_of_legacy_bytes(name, remarks, code_page)
        return "utf-8" if has_strays else code_page
    return "utf-8"


def _code_page_of(head: bytes) -> str:
    """It takes a whole word beyond ASCII to tell. A lone £ or é would pass for any script."""
    if not re.search(rb"[\x80-\xff]{4}", head):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(head.rpartition(b"\n")[0], cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best and best.encoding in _CODE_PAGES else "cp1252"


class Text:
    def __init__(self, file: File, head: bytes, encoding: str | None, remarks: Remarks) -> None:
        self.file = file
        self.encoding = encoding or _encoding_of(file.name, head, remarks)
        self._line_bytes = limits.JSON_LINE_BYTES if b'":' in head else limits.LINE_BYTES
        self._old_mac = b"\r" in head[:-1] and b"\n" not in head
        self.is_utf8 = self.encoding == "utf-8" and not self._old_mac  # as it lies on disk

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            stream = stack.enter_context(open_bytes(self.file.name, self.file.path))
            if not self.is_utf8:
                stream = io.BufferedReader(Chunks(self._recoded(stream)))
            if heading := self.file.heading:
                rest = iter(partial(stream.read, 2**20), b"")
                stream = io.BufferedReader(Chunks(itertools.chain([heading], rest)))
            if beside := self.file.beside:
                times = stack.enter_context(open_bytes(beside.name, beside.path))
                stream = io.BufferedReader(Chunks(self._pasted(beside.name, times, stream)))
            yield stream

    def _recoded(self, stream: IO[bytes]) -> Iterator[bytes]:
        errors = "fincli-legacy" if self.encoding in ("cp1251", "cp1252", "utf-8") else "strict"
        chunks = iter(partial(stream.read, HEAD_BYTES), b"")
        try:
            for text in codecs.iterdecode(chunks, self.encoding, errors):
                yield (text.replace("\r", "\n") if self._old_mac else text).encode()
        except UnicodeError:
            raise DataError(
                f"{self.file.name} is not whole {self.encoding} text. "
                "Name its encoding with --encoding, or fetch it again."
            ) from None

    def _pasted(self, other: str, times: IO[bytes], lines: IO[bytes]) -> Iterator[bytes]:
        first_cells = map(
            operator.itemgetter(0), map(operator.methodcaller("split", b",", 1), times)
        )
        rows = map(b",".join, zip(first_cells, lines, strict=True))
        try:
            while chunk := b"".join(itertools.islice(rows, 1_000)):
                yield chunk
        except ValueError:
            raise DataError(
                f"{self.file.name} and {other} must have a line each for every event, "
                "but their lengths differ. Fetch both again."
            ) from None

    def head(self) -> bytes:
        """The first lines, enough to tell what the file holds."""
        with self.open() as stream:
            head = self._whole_lines(stream, HEAD_BYTES)
            while head.count(b"\n") < _SAMPLE_LINES and len(head) < limits.LINE_BYTES:
                if not (more := self._whole_lines(stream, len(head))):
                    break
                head += more
        # A line that is still being written must not sway what the file is taken for.
        return head[: self.file.span[1]] if self.file.span else head

    def blocks(self, start: int, size: int) -> Iterator[tuple[int, bytes]]:
        """Whole lines from the offset `start`, in blocks of about `size`, each with its offset."""
        first, end = self.file.span or (0, 2**63)
        offset = max(start, first)
        with self.open() as stream:
            for _ in self._first_bytes(stream, offset):
                pass
            while offset < end and (block := self._whole_lines(stream, size)):
                yield offset, block[: end - offset]
                offset += len(block)

    def lines_before(self, offset: int) -> int:
        with self.open() as stream:
            return sum(chunk.count(b"\n") for chunk in self._first_bytes(stream, offset))

    @staticmethod
    def _first_bytes(stream: IO[bytes], length: int) -> Iterator[bytes]:
        while length and (chunk := stream.read(min(length, 2**20))):
            length -= len(chunk)
            yield chunk

    def _lines(self, stream: IO[bytes], size: int) -> bytes:
        if isinstance(getattr(stream, "raw", None), io.FileIO):  # find the end first, and copy once
            start = stream.tell()
            size = max(0, min(size, os.fstat(stream.fileno()).st_size - start))
            stream.seek(size, io.SEEK_CUR)
            size += len(self._line(stream))
            stream.seek(start)
        block = stream.read(size)
        return block if block.endswith(b"\n") else block + self._line(stream)

    def _whole_lines(self, stream: IO[bytes], size: int) -> bytes:
        parts = [self._lines(stream, size)]
        quotes = parts[0].count(b'"') if b'"' in parts[0] else 0
        while quotes % 2 and len(parts) < _LINES_IN_A_CELL and (line := self._line(stream)):
            parts.append(line)
            quotes += line.count(b'"')
        return b"".join(parts)

    def _line(self, stream: IO[bytes]) -> bytes:
        line = stream.readline(self._line_bytes)
        if len(line) == self._line_bytes:
            raise too_long(self.file.name, self._line_bytes)
        return line


def too_long(name: str, limit: int = limits.LINE_BYTES) -> DataError:
    return DataError(
        f"{name} has a line longer than the limit of {limit // 2**20} MB. "
        "Check that it is a table with a line for each row, and that its quotes are closed."
    )


def refuse_deep_nesting(name: str, block: bytes) -> None:
    """Parsers of nested values recurse, so a hostile depth must not reach them."""
    brackets = block.translate(bytes.maketrans(b"{}", b"[]"), _NOT_BRACKETS)
    for _ in range(limits.NESTING):
        if b"[" * (limits.NESTING + 1) in brackets:
            break
        if len(peeled := brackets.replace(b"[]", b"")) == len(brackets):
            return
        brackets = peeled
    if b"[" in brackets:
        raise DataError(
            f"{name} nests brackets deeper than the limit of {limits.NESTING}. "
            "A book needs two levels of them: flatten the rest."
        )


def without_half_characters(json_text: str) -> str:
    """JSON can escape half of a surrogate pair, which no column of text can hold."""
    if "\\" not in json_text:
        return json_text
    return re.sub(_ESCAPE, lambda match: r"\ufffd" if match["half"] else match[0], json_text)
