"""Formats that are known only so that they can be refused by name."""

from fincli.read.sources.compression import first_match, foreign

_FOREIGN = {
    "a PDF document": rb"%PDF-",
    "an SQLite database": rb"SQLite format 3",
    "a DuckDB database": rb".{8}DUCK",
    "an HDF5 file": rb"\x89HDF",
    "an encrypted Parquet file": rb"PARE.{0,60}[\x00-\x08]",
    "a Feather file of version 1": rb"FEA1\x00",
    "an Avro file": rb"Obj\x01",
    "an ORC file": rb"ORC[\x00-\x1f]",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a NumPy array": rb"\x93NUMPY",
    "an R data file": rb"RDX\d|X\n\x00\x00",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "an LZ4 archive": rb"\x04\x22\x4d\x18",
    "a tar archive": rb".{257}ustar",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8",
    "a Git LFS pointer, not the data itself": rb"version https://git-lfs",
    "an HTML or XML document": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)",
    "a JSON document of arrays with no field names": rb"(\xef\xbb\xbf)?\s*\[\s*\[",
}


def refuse_unreadable(name: str, head: bytes) -> None:
    if what := first_match(_FOREIGN, head):
        raise foreign(name, what)
