"""Which names in a folder, an archive or an object store hold data, and in what order."""

import glob
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

from fincli.contract.remarks import Remarks
from fincli.errors import listing

_COMPANION = r"""(?ix)
    (.*[ ._-])?read_?me([ ._*-].*)?
    | (licen[cs]e|copying|notice|changelog|checksums?|(md5|sha\d+)(sums?)?)([.*].*)?
    | (.*[._-])?manifest([.*].*)?
    | licen[cs]e-.*
    | .*\.(checksum|md|crc|md5|sha\d+|pdf|html?|docx?|rtf)
    | .*_\$folder\$
    | (metadata|condition|symbology)\.json | symbology\.csv  # of a Databento batch
    | thumbs\.db | desktop\.ini"""


def is_passed_over(name: str, *, is_folder: bool = False) -> bool:
    """Hidden names, and the files that people and tools leave beside data."""
    return name.startswith((".", "_")) or (not is_folder and bool(re.fullmatch(_COMPANION, name)))


def parts_of(path: str) -> list[str]:
    return [part for part in re.split(r"[/\\]", path) if part not in ("", ".", "..")]


def is_data(path: str, pattern: str = "") -> bool:
    """Of a path below what the user named. A glob such as `_*` asks for what is passed over."""
    parts = parts_of(path)
    return all(
        any(is_passed_over(asked) and fnmatchcase(part, asked) for asked in parts_of(pattern))
        for depth, part in enumerate(parts, 1)
        if is_passed_over(part, is_folder=depth < len(parts))
    )


def split_glob(location: str) -> tuple[str, str]:
    """The folders before the first wildcard, with their last slash, and the rest."""
    parts = location.split("/")
    fixed = next((n for n, part in enumerate(parts) if glob.has_magic(part)), len(parts) - 1)
    return "".join(f"{part}/" for part in parts[:fixed]), "/".join(parts[fixed:])


def is_within(parts: list[str], pattern: list[str]) -> bool:
    """Whether a glob matches a path, or a folder above it."""
    if not pattern or not parts:
        return not pattern
    if pattern[0] == "**":
        return any(is_within(parts[n:], pattern[1:]) for n in range(len(parts)))
    return fnmatchcase(parts[0], pattern[0]) and is_within(parts[1:], pattern[1:])


def natural(path: str) -> list[str | int]:
    """Sorts part-2 before part-10."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split("([0-9]+)", path))]


def is_prose(head: bytes) -> bool:
    """Whether the start of a text file is sentences, as of a vendor's note, and no table."""
    lines = [line for line in head.decode(errors="replace").splitlines() if line.strip()]
    cells = (re.split("[,;\t|]", line) for line in lines)
    has_rows = any(
        sum(bool(re.fullmatch(r'[\s"]*[-+\d.:/ T]+"?', c)) for c in row) > 1 for row in cells
    )
    words = [re.findall(r"(?<!\S)[A-Za-z]{2,}[.,:]?(?!\S)", line) for line in lines]
    sentences = sum(
        len(w) >= max(3, len(line.split()) / 2) for w, line in zip(words, lines, strict=True)
    )
    return not has_rows and b"=" not in head and 2 * sentences > len(lines)


def tell_of_notes(passed: Iterable[str], remarks: Remarks) -> None:
    """Hidden files and folders are passed over in silence."""
    shown = (parts_of(path) for path in passed if not path.endswith("/"))
    notes = {parts[-1] for parts in shown if not any(p.startswith((".", "_")) for p in parts)}
    if notes:
        remarks.note(f"notes beside the data, passed over: {listing(sorted(notes), 3)}")
