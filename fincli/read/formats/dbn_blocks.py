"""A DBN file as its header and blocks of whole records, whose fields are read in bulk."""

import struct
from collections.abc import Collection, Iterator

import databento_dbn
import polars as pl
from msgspec import Struct
from msgspec.structs import replace

from fincli.engine import buffers
from fincli.engine.buffers import Array
from fincli.errors import DataError, first_line
from fincli.kernels.packed import find_records, read_field
from fincli.read.formats.databento_records import HEADER, READ, Field
from fincli.read.sources.compression import open_bytes
from fincli.read.sources.files import File

_PRELUDE = 8  # "DBN", the version, and the length of the rest of the header
_NEWEST_VERSION = 3
_LONGEST_HEADER = 2**30
_SHORTEST_RECORD = 16
_LETTERS = pl.Series([None, *map(chr, range(1, 256))])


def damaged(file: File, why: str) -> DataError:
    return DataError(f"{file.name} is damaged or cut short ({why}). Fetch or write it again.")


class Header(Struct, frozen=True):
    version: int
    length: int
    metadata: databento_dbn.Metadata


def read_header(file: File) -> Header:
    with open_bytes(file.name, file.path) as stream:
        data = stream.read(_PRELUDE)
        length = _PRELUDE + int.from_bytes(data[4:], "little")
        if (version := data[3]) > _NEWEST_VERSION:
            raise DataError(
                f"{file.name} is DBN of version {version}, and versions 1 to {_NEWEST_VERSION} "
                "are read. Convert it to CSV with Databento's dbn tool."
            )
        data += stream.read(length - _PRELUDE) if length < _LONGEST_HEADER else b""
    if len(data) < length:
        raise damaged(file, "it ends within its header")
    try:
        return Header(version, length, databento_dbn.Metadata.decode(data))
    except (databento_dbn.DBNError, ValueError) as error:
        raise damaged(file, first_line(error)) from None


class Block(Struct, frozen=True):
    data: bytes
    offset: int  # of `data` in the uncompressed file
    starts: Array  # of the records in `data`
    rtypes: Collection[int]  # those that `data` holds

    def __len__(self) -> int:
        return len(self.starts)

    def positions(self) -> pl.Series:
        return buffers.column(self.starts).cast(pl.Int64) + self.offset

    def filter(self, mask: pl.Series) -> "Block":
        return replace(self, starts=buffers.whole(buffers.column(self.starts).filter(mask), "i"))

    def of_type(self, rtype: int) -> "Block":
        if set(self.rtypes) == {rtype}:
            return self
        return self.filter(self.read(HEADER["rtype"]) == rtype)

    def read(self, field: Field) -> pl.Series:
        offset, code = field
        width = struct.calcsize("q" if code == "t" else code)
        numbers = buffers.zeros(len(self), "q")
        has_sign = int(width == 8 or code == "i")
        read_field(memoryview(self.data), self.starts, offset, width, has_sign, numbers)
        values = buffers.column(numbers)
        if code == "c":
            return _LETTERS.gather(values)
        if code == "t" and values.min() == -1:  # the largest unsigned number is no time
            return values.set(values == -1, None)
        return values.reinterpret(dtype=pl.UInt64) if code == "Q" else values

    def texts(self, offset: int, width: int) -> list[str]:
        """A field as text. This is slow, so it serves only for the few records of a gateway."""
        cells = (self.data[start + offset : start + offset + width] for start in self.starts)
        return [cell.partition(b"\0")[0].decode(errors="replace") for cell in cells]


def read_blocks(file: File, header: Header, rtypes: Collection[int], size: int) -> Iterator[Block]:
    """A record of a type not among `rtypes`, or of the wrong length, means damage."""
    least, most = bytearray(b"\xff" * 256), bytearray(256)
    for rtype in rtypes:
        if rtype in READ:
            least[rtype] = most[rtype] = READ[rtype].size // 4 + 2 * header.metadata.ts_out
        else:
            least[rtype], most[rtype] = _SHORTEST_RECORD // 4, 255
    offset, rest = header.length, b""
    with open_bytes(file.name, file.path) as stream:
        stream.read(header.length)
        while more := stream.read(size):
            data = rest + more
            starts = buffers.zeros(len(data) // _SHORTEST_RECORD, "i")
            counts = buffers.zeros(256, "q")
            end = find_records(
                memoryview(data), memoryview(least), memoryview(most), starts, counts
            )
            rest = data[end:]
            if len(rest) > 1 and not least[rest[1]] <= rest[0] <= most[rest[1]]:
                raise damaged(
                    file,
                    f"a record of type {rest[1]} and {4 * rest[0]} bytes does not belong at "
                    f"byte {offset + end:,}",
                )
            if end:
                present = [rtype for rtype, count in enumerate(counts) if count]
                yield Block(data, offset, starts[: sum(counts)], present)
            offset += end
    if rest:
        raise damaged(file, f"it ends within the record at byte {offset:,}")
