"""One file as named columns, read in pieces, whatever its format."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from threading import RLock
from typing import Any, TypeVar, cast

import polars as pl
from msgspec import Struct
from msgspec.structs import replace

from fincli.contract.findings import Finding
from fincli.contract.remarks import Remarks
from fincli.contract.stream import ROW, ROWS_OF_A_FILE
from fincli.errors import DataError
from fincli.read.formats.fix_shape import is_fix_log
from fincli.read.sources.compression import compression_of, open_bytes
from fincli.read.sources.files import File, Scratch
from fincli.read.sources.text import Text
from fincli.read.vocabulary.settings import Settings

# The columns to read, each with the type to try first where the file is text.
Dtypes = Mapping[str, type[pl.DataType]]

Derivation = Callable[[pl.DataFrame], pl.Series]

# The rows of several files, how many each gave, and the number of a file's first row.
Bundle = tuple[pl.DataFrame, pl.Series, int]


T = TypeVar("T")


def is_pattern(name: str) -> bool:
    """Whether Polars would take a column's name for several. A space after it prevents that."""
    return name == "*" or (name.startswith("^") and name.endswith("$"))


class Content(Struct, frozen=True, dict=True):
    """A local file, as a format gets it."""

    file: File
    head: bytes  # its first bytes, uncompressed
    settings: Settings
    scratch: Scratch
    remarks: Remarks

    @cached_property
    def text(self) -> Text:
        # A FIX message's data may be any bytes, and its length counts them as they lie.
        encoding = self.settings.encoding or ("utf-8" if is_fix_log(self.head) else None)
        return Text(self.file, self.head, encoding, self.remarks)

    @cached_property
    def first_lines(self) -> bytes:
        return self.text.head()

    def uncompressed_path(self) -> str:
        """For a library that must seek in it."""
        if not compression_of(self.file.path):
            return self.file.path
        with open_bytes(self.file.name, self.file.path) as stream:
            return self.scratch.copy(stream)


class Piece(Struct, frozen=True):
    load: Callable[[], pl.DataFrame]
    first_row: int
    weight: float  # as a share of a batch
    progress: float  # how much of the file has been read with it
    locate: Callable[[int], str]  # where its nth row is, for a message


class BadRows(Struct, frozen=True):
    """What to do with a row that can't be read."""

    skip: bool
    remarks: Remarks
    # Of a converted batch, the rows that the run leaves out, whose faults are none of its concern.
    left_out: Callable[[pl.DataFrame], pl.Series] | None = None

    def report(
        self,
        cause: str,
        rows: int,
        describe: Callable[[], str],
        are_most: Callable[[], bool] = bool,
    ) -> None:
        """Where bad rows `are_most` of those around them, it is the reading that is wrong."""
        if not self.skip and are_most():
            raise DataError(f"{describe()} Most rows are like it, so check the file's columns.")
        if not self.skip:
            raise DataError(f"{describe()} Mend it, or skip such rows with --skip-bad-rows.")
        self.remarks.count("bad-rows", f"bad rows skipped for {cause}", rows)


class Peers:
    """The tables of one input, for what a row means only in the light of other rows."""

    def __init__(self, tables: Callable[[], Iterable["Table"]]) -> None:
        self._tables, self._lock = tables, RLock()
        self._known: dict[object, Any] = {}

    def learn(self, study: Callable[[Iterable["Table"]], T]) -> T:
        """What the `study` finds in them. It is made once, when a row first calls for it."""
        with self._lock:
            if study not in self._known:
                self._known[study] = study(self._tables())
            return cast(T, self._known[study])


class Table(ABC):
    separator: str | None = None
    drops_points = False  # as a sheet does, in which 11.0 is 11
    decodes_ahead = False  # on threads of its own
    packing = 1  # about how many bytes of text a byte of the file stands for
    small_share = 0.05  # of a batch: a file of less costs more to look over than to read

    def __init__(self, file: File, schema: Mapping[str, pl.DataType]) -> None:
        self.file, self.schema = file, dict(schema)
        self._labels: dict[str, str] = {}
        self._derived: dict[str, tuple[tuple[str, ...], Derivation]] = {}
        self._restated: dict[str, tuple[tuple[str, ...], Derivation]] = {}
        self._samples: dict[str, list[str]] = {}
        self._added: set[str] = set()  # by restating them
        self.peers = Peers(lambda: [self])

    def label(self, labels: Mapping[str, str]) -> None:
        """Add columns whose one value comes from the file's path."""
        fresh = {name: value for name, value in labels.items() if name not in self.schema}
        self._labels |= fresh
        self._samples |= {name: [value] if value else [] for name, value in fresh.items()}
        self.schema |= dict.fromkeys(fresh, pl.String())

    def refusal(self, kind: str) -> str | None:
        """Why it can't serve as such input, where its columns don't show that."""
        return None

    def zone_doubt(self, name: str, settings: Settings) -> Finding | None:
        """What may be wrong with the zone of a column of times."""
        return None

    @property
    def labels(self) -> Mapping[str, str]:
        return self._labels

    def is_label(self, name: str) -> bool:
        return name in self._labels

    def derive(self, name: str, sources: Sequence[str], make: Derivation) -> None:
        """Add a column of text, made row by row of the `sources`, which may be of any type."""
        self._derived[name], self.schema[name] = (tuple(sources), make), pl.String()

    def restate(self, name: str, sources: Sequence[str], make: Derivation) -> None:
        """Give a column what it means, made of `sources` as they are written. It may be one."""
        self._added |= set() if self.can_give(name) else {name}
        self._restated[name] = tuple(sources), make
        self.schema[name] = pl.String()
        self._samples.pop(name, None)

    def is_source(self, name: str) -> bool:
        return any(name in sources for sources, _ in self._derived.values())

    def can_give(self, name: str) -> bool:
        """Whether a column can be read, which some formats can without listing it."""
        return name in self.schema

    def may_hold(self, name: str) -> bool:
        """False where it is quick to see that a column is empty throughout."""
        return True

    def as_written(self, names: Sequence[str]) -> Iterator[pl.DataFrame]:
        """Like `read_through`, with no column restated."""
        stored = {name: pl.String for name in names if name not in self._added | {*self._labels}}
        blanks = {name: pl.lit(None, pl.String) for name in names if name not in stored}
        pieces = self._pieces(stored, BadRows(True, Remarks())) if stored else ()
        return (piece.load().with_columns(**blanks) for piece in pieces)

    def sample(self, name: str) -> list[str]:
        """A column's first values that aren't empty, as text."""
        if name not in self._samples:
            is_made = name in self._derived or name in self._restated
            texts = self.first_rows([name])[name].cast(pl.String) if is_made else self._sample(name)
            self._samples[name] = [text for text in texts if text]
        return self._samples[name]

    def first_rows(self, names: Iterable[str]) -> pl.DataFrame:
        """The rows that samples come from, as `pieces` would give them."""
        dtypes = dict.fromkeys(names, pl.String)
        return self._completed(self._sample_rows(list(self._stored(dtypes))), dtypes, 0)

    def stretches(self, names: Iterable[str]) -> Iterator[pl.DataFrame]:
        """Like `first_rows`: many of those, then some from further on if the format can seek."""
        dtypes = dict.fromkeys(names, pl.String)
        for frame in self._stretches(self._stored(dtypes)):
            yield self._completed(frame, dtypes, 0)

    def _stretches(self, dtypes: Dtypes) -> Iterator[pl.DataFrame]:
        """Formats whose rows are known to be what they seem give no stretches."""
        return iter(())

    def _sample_rows(self, names: list[str]) -> pl.DataFrame:
        return pl.DataFrame(
            {name: pl.Series(self._sample(name), dtype=pl.String) for name in names}
        )

    def _stored(self, dtypes: Dtypes) -> Dtypes:
        """What must be read of the file itself to give these columns."""
        sources = (s for name in dtypes if name in self._derived for s in self._derived[name][0])
        needed: Dtypes = {**dict.fromkeys(sources, pl.String), **dtypes}
        made = {ROW, *self._labels, *self._derived}
        stored = {name: kind for name, kind in needed.items() if name not in made}
        if restated := [name for name in stored if name in self._restated]:
            stored = {name: kind for name, kind in stored.items() if name not in restated}
            written = (s for name in restated for s in self._restated[name][0])
            stored |= {name: pl.String for name in written if name not in self._labels}
        return stored or {next(iter(self.schema)): pl.String}

    def _completed(self, frame: pl.DataFrame, dtypes: Dtypes, first_row: int) -> pl.DataFrame:
        numbers = pl.int_range(first_row, first_row + frame.height, eager=True).alias(ROW)
        frame = frame.hstack([numbers])
        derived = {name: self._derived[name] for name in dtypes if name in self._derived}
        used = {*dtypes, *(source for sources, _ in derived.values() for source in sources)}
        restated = {name: rule for name, rule in self._restated.items() if name in used}
        used.update(source for sources, _ in restated.values() for source in sources)
        if labels := [pl.lit(v).alias(name) for name, v in self._labels.items() if name in used]:
            frame = frame.with_columns(labels)
        meant = [make(frame[list(sources)]).alias(n) for n, (sources, make) in restated.items()]
        frame = frame.with_columns(meant) if meant else frame
        for name, (sources, make) in derived.items():
            frame = frame.hstack([make(frame[list(sources)]).cast(pl.String).alias(name)])
        return frame

    def pieces(self, dtypes: Dtypes, bad_rows: BadRows) -> Iterator[Piece]:
        """The columns of `dtypes`, and ROW."""

        def load(piece: Piece, first: int) -> pl.DataFrame:
            return self._completed(piece.load(), dtypes, first)

        for piece in self._pieces(self._stored(dtypes), bad_rows):
            first = self.file.index * ROWS_OF_A_FILE + piece.first_row
            yield replace(piece, load=partial(load, piece, first), first_row=first)

    @property
    def is_as_written(self) -> bool:
        return not (self._derived or self._restated)

    def text_bytes_of(self, file: File) -> int:
        """About how much text a file of this format stands for."""
        return os.path.getsize(file.path) * self.packing

    def first_line_of(self, file: File) -> bytes:
        """The first row of a file that is laid out like this one, if the format is text."""
        return b""

    def bundle(
        self, files: list[File], labels: list[dict[str, str]], dtypes: Dtypes
    ) -> pl.DataFrame | None:
        """As `pieces` would give them, the rows of files that are laid out just like this one.

        `labels` has what each file's path says.
        """
        stored = {name: kind for name, kind in dtypes.items() if name not in self._labels}
        if not (self.is_as_written and stored):
            return None
        if (bundled := self._bundle(files, stored)) is None:
            return None
        frame, counts, first_row = bundled
        nth = pl.int_range(len(files), dtype=pl.UInt32, eager=True).repeat_by(counts)
        nth = nth.explode(empty_as_null=False)
        firsts = pl.Series([file.index * ROWS_OF_A_FILE + first_row for file in files])
        rows = (firsts - (counts.cum_sum() - counts))[nth] + pl.int_range(nth.len(), eager=True)
        named = (
            pl.Series(name, [of_file.get(name, value) for of_file in labels])[nth]
            for name, value in self._labels.items()
            if name in dtypes
        )
        return frame.hstack([rows.alias(ROW), *named])

    def _bundle(self, files: list[File], dtypes: Dtypes) -> Bundle | None:
        return None

    def read_through(self, dtypes: Dtypes) -> Iterator[pl.DataFrame]:
        """All rows, in an extra pass. Bad ones are skipped, since the run itself reports them."""
        return (piece.load() for piece in self.pieces(dtypes, BadRows(True, Remarks())))

    def scan(self, names: list[str]) -> Iterator[pl.Series]:
        """All the values of some columns, to settle what the sample leaves open."""
        for rows in self.read_through(dict.fromkeys(names, pl.String)):
            yield from (rows[name] for name in names)

    @property
    @abstractmethod
    def is_empty(self) -> bool: ...

    @abstractmethod
    def _sample(self, name: str) -> list[str | None]: ...

    @abstractmethod
    def _pieces(self, dtypes: Dtypes, bad_rows: BadRows) -> Iterator[Piece]: ...
