"""Undoing a file's compression, and naming what is wrong with one that is damaged."""

import copy
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import polars as pl

from fincli.errors import DataError, first_line
from fincli.read.sources.names import is_data
from fincli.read.sources.streams import Chunks, decompressed, inflated

_DAMAGE = (
    OSError,
    EOFError,
    NotImplementedError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    pl.exceptions.PolarsError,
    pl.exceptions.PanicException,
)
_USUAL_PACKING = 8
_COMPRESSION = {
    "gzip": rb"\x1f\x8b",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "bzip2": rb"BZh\d",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK(\x03\x04|\x05\x06)",
}


def first_match(patterns: dict[str, bytes], head: bytes) -> str | None:
    return next((name for name, magic in patterns.items() if re.match(magic, head, re.S)), None)


def foreign(name: str, what: str) -> DataError:
    return DataError(
        f"{name} is {what}, which fincli does not read. "
        "Save it as CSV, Parquet, Arrow, Excel (.xlsx) or JSON."
    )


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn what libraries raise for a damaged file into an error that names it."""
    try:
        yield
    except (PermissionError, FileNotFoundError) as error:
        raise DataError(f"{name} can't be read: {first_line(error)}.") from None
    except _DAMAGE as error:
        raise DataError(
            f"{name} is damaged or cut short ({first_line(error)}). Fetch or write it again."
        ) from None


def compression_in(head: bytes) -> str | None:
    return first_match(_COMPRESSION, head)


def compression_of(path: str) -> str | None:
    with open(path, "rb") as file:
        compression = compression_in(file.read(8))
    return None if compression == "zip" and _is_workbook(path) else compression


def unpacked_size(path: str) -> int:
    """About how many bytes `open_bytes` gives. A gzip states the length of its last stream."""
    size = os.path.getsize(path)
    match compression_of(path):
        case None:
            return size
        case "zip":
            with zipfile.ZipFile(path) as archive:
                return sum(member.file_size for member in archive.infolist())
        case "gzip":
            with open(path, "rb") as file:
                file.seek(max(0, size - 4))
                stated = int.from_bytes(file.read(), "little")
            if stated >= size:
                return stated
    return size * _USUAL_PACKING


def _is_workbook(path: str) -> bool:
    """A workbook is a zip too, but a format of its own."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name == "mimetype" or name.startswith("xl/") for name in archive.namelist())
    except zipfile.BadZipFile:
        return False


@contextmanager
def open_bytes(name: str, path: str) -> Iterator[IO[bytes]]:
    """The file's content, uncompressed."""
    with reading(name), open(path, "rb") as file:
        match compression_of(path):
            case None:
                yield file
            case "gzip":
                from isal import igzip

                with _inflating(), igzip.open(file) as unzipped:  # type: ignore[no-untyped-call]
                    yield unzipped
            case "zip":
                with zipfile.ZipFile(file) as archive:
                    if len(members := data_in_zip(name, archive)) != 1:
                        raise DataError(
                            f"{name} is a zip of {len(members)} files. End its name in .zip."
                        )
                    with open_member(archive, members[0]) as member:
                        yield member
            case compression:
                yield io.BufferedReader(Chunks(decompressed(file, compression)), 2**16)


@contextmanager
def _inflating() -> Iterator[None]:
    """ISA-L inflates three times as fast as zlib, but has an error of its own."""
    from isal.igzip_lib import IsalError

    try:
        yield
    except IsalError as error:  # type: ignore[misc]  # its stub calls it an instance
        raise OSError(str(error)) from None


@contextmanager
def open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    if member.compress_type != zipfile.ZIP_DEFLATED:
        with archive.open(member) as stream:
            yield stream
        return
    # As a stored member with no checksum, it gives its bytes as they lie.
    packed = copy.copy(member)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, member.compress_size
    del packed.CRC
    with _inflating(), archive.open(packed) as stream:
        yield io.BufferedReader(Chunks(inflated(stream, member.file_size, member.CRC)), 2**16)


def data_in_zip(name: str, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The members that a folder's reader would take; a lone file whatever its name."""
    files = [member for member in archive.infolist() if not member.is_dir()]
    members = files if len(files) == 1 else [m for m in files if is_data(m.filename)]
    if any(member.flag_bits & 1 for member in members):
        raise DataError(f"{name} is an encrypted zip. Unzip it and give the files.")
    return members
