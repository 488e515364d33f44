"""Compressed streams one after another, read to the very end of the file.

Python's own readers stop in silence at padding or damage between two streams.
"""

import bz2
import io
import lzma
from collections.abc import Callable, Iterator
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_INPUT_BYTES = 2**14  # small, since zstd's output can't be bounded in any other way
_DEFLATED_BYTES = 2**16
_OUTPUT_BYTES = 2**20
_LONGEST_WINDOW = 2**31  # of zstd --long=31


class Chunks(io.RawIOBase):
    """A readable stream over an iterator of bytes."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        target = memoryview(buffer)
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        length = min(len(target), len(self._rest))
        target[:length], self._rest = self._rest[:length], self._rest[length:]
        return length


def decompressed(file: IO[bytes], compression: str) -> Iterator[bytes]:
    if compression != "zstd":
        start = lzma.LZMADecompressor if compression == "xz" else bz2.BZ2Decompressor
        yield from _every_stream(file, start, _in_bounded_steps)
        return
    import zstandard

    zstd = zstandard.ZstdDecompressor(max_window_size=_LONGEST_WINDOW)
    try:
        yield from _every_stream(file, zstd.decompressobj, _at_once)
    except zstandard.ZstdError as error:
        raise OSError(str(error)) from None


def inflated(deflated: IO[bytes], length: int, checksum: int) -> Iterator[bytes]:
    """A zip's member. No more than its stated length is ever given."""
    from isal import igzip_lib, isal_zlib

    decoder, crc = igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_DEFLATE), 0
    while not decoder.eof and (data := deflated.read(_DEFLATED_BYTES)):
        for chunk in _in_bounded_steps(decoder, data):
            length, crc = length - len(chunk), isal_zlib.crc32(chunk, crc)
            if length < 0:
                raise OSError("a member is longer than the zip says")
            yield chunk
    if length or crc != checksum:
        raise OSError("a member fails its CRC check")


def _every_stream(
    file: IO[bytes], start: Callable[[], Any], feed: Callable[[Any, bytes], Iterator[bytes]]
) -> Iterator[bytes]:
    decoder, data = None, b""
    while data := data or file.read(_INPUT_BYTES):
        if decoder is None and not (data := data.lstrip(b"\0")):
            continue
        decoder = decoder or start()
        yield from feed(decoder, data)
        decoder, data = (None, decoder.unused_data) if decoder.eof else (decoder, b"")
    if decoder is not None:
        raise EOFError("it ends inside a compressed stream")


def _in_bounded_steps(decoder: Any, data: bytes) -> Iterator[bytes]:
    yield decoder.decompress(data, _OUTPUT_BYTES)
    while not (decoder.eof or decoder.needs_input):
        yield decoder.decompress(b"", _OUTPUT_BYTES)


def _at_once(decoder: Any, data: bytes) -> Iterator[bytes]:
    yield decoder.decompress(data)
