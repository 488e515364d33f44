"""What names and times on disk say of a log: where it may have gone, and whether it is finished."""

import os
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from fincli.read.sources import names

_QUIET_NS = 3_600 * 10**9  # no writer pauses so long in the middle of a line
_PACKED = r"(\.(gz|bz2|xz|zst))?"
_GENERATION = r"[-._]\d[-\d._T]*"
_ROTATED = re.compile(rf"(?P<live>.*\.[A-Za-z]\w*)[-._](?P<number>\d[-\d._T]*){_PACKED}")
_DATE = re.compile(r"(?<!\d)(19|20)\d\d-?[01]\d-?[0-3]\d")
_NUMBER = re.compile(r"\d+")


def live_name(path: str) -> str | None:
    """trades.csv, of trades.csv.1 or trades.csv-20240304.gz."""
    rotated = _ROTATED.fullmatch(path)
    return rotated["live"] if rotated else None


def is_named_after(path: str, live: str) -> bool:
    """As trades.csv.1 and trades-2024-03-04.csv are after trades.csv."""
    stem, ending = map(re.escape, os.path.splitext(os.path.basename(live)))
    pattern = f"{stem}({ending}{_GENERATION}|{_GENERATION}{ending}){_PACKED}"
    return bool(re.fullmatch(pattern, os.path.basename(path)))


def series_of(path: str) -> str:
    """What the names of a series of files have in common."""
    folder, name = os.path.split(path)
    return os.path.join(folder, _NUMBER.sub("#", re.sub(f"{_PACKED}$", "", name)))


def age_order(path: str, modified: int) -> tuple[int, int, list[str | int]]:
    """Oldest first. Where the times on disk are equal, .2 is older than .1."""
    rotated = _ROTATED.fullmatch(path)
    number = rotated["number"] if rotated else ""
    return (
        modified,
        -int(number) if number.isdigit() and len(number) < 4 else 0,
        names.natural(path),
    )


def changed_near(folder: str, since: int, depth: int = 1) -> Iterator[str]:
    """The files in a folder, or in one just below, that were written or renamed since then."""
    with suppress(OSError):
        for entry in list(os.scandir(folder)):
            with suppress(OSError):
                if entry.is_file() and entry.stat().st_ctime_ns >= since:
                    yield entry.path
                elif depth and entry.is_dir() and entry.stat().st_mtime_ns >= since:
                    yield from changed_near(entry.path, since, depth - 1)


class Writers:
    """Which of some files their writers have evidently left."""

    def __init__(self, paths: list[str]) -> None:
        self._series = defaultdict(list)
        for path in sorted(paths, key=names.natural):
            self._series[series_of(path)].append(path)
        self._days = {
            _DATE.sub("#", path): path for series in self._series.values() for path in series
        }

    def has_left(self, path: str, successor: str | None, *, is_unchanged: bool) -> bool:
        """`successor` has the name that it had; `is_unchanged` is since the run before."""
        modified = os.stat(path).st_mtime_ns
        later = [successor, self._days.get(_DATE.sub("#", path))]
        # Files that are only numbered may be written side by side.
        later += self._series[series_of(path)][-1:] if is_unchanged else []
        return time.time_ns() - modified > _QUIET_NS or any(
            os.path.getsize(other) and os.stat(other).st_mtime_ns >= modified
            for other in later
            if other and other != path and os.path.isfile(other)
        )
