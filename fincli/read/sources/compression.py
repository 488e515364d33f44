"""Undoing a file's compression, and naming what is wrong with one that is damaged."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

import polars as pl

from fincli.errors import DataError, first_line, listing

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
_COMPRESSION = {
    "gzip": rb"\x1f\x8b",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "bzip2": rb"BZh\d",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK(\x03\x04|\x05\x06)",
}
_OPENERS: dict[str | None, Callable[..., Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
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


def compression_of(path: str) -> str | None:
    with open(path, "rb") as file:
        compression = first_match(_COMPRESSION, file.read(8))
    return None if compression == "zip" and _is_workbook(path) else compression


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
    with reading(name), ExitStack() as stack:
        match compression_of(path):
            case "zstd":
                import pyarrow

                stream = io.BufferedReader(pyarrow.CompressedInputStream(path, "zstd"))
                yield stack.enter_context(stream)
            case "zip":
                archive = stack.enter_context(zipfile.ZipFile(path))
                yield stack.enter_context(archive.open(_only_member(name, archive)))
            case compression:
                yield stack.enter_context(_OPENERS.get(compression, open)(path, "rb"))


def _only_member(name: str, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not member.filename.startswith(("__MACOSX/", "."))
    ]
    names = [member.filename for member in members]
    if len(members) != 1:
        raise DataError(
            f"{name} is a zip of {len(members)} files ({listing(names, 3)}), and only a zip of "
            "one file is read. Unzip it and give the files."
        )
    if members[0].flag_bits & 1:
        raise DataError(f"{name} is an encrypted zip. Unzip it and give the file.")
    return members[0]
