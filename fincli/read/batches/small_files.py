"""Reading many small files as one, where looking each over would cost more than reading it."""

import os
from collections.abc import Iterator

import polars as pl

from fincli.engine import sizes
from fincli.read.formats.table import Table
from fincli.read.reading import Reading
from fincli.read.sources import remote
from fincli.read.sources.files import File

_SMALL = 0.05  # of a batch


def rests_on_no_guess(reading: Reading, table: Table) -> bool:
    """Whether later files may be read unsampled: one that differs fails, and is not misread."""
    time = reading.time
    columns = [time.time, *filter(None, [time.date])] if time else []
    return (
        not (reading.decimal_comma or reading.layout.file_name or reading.layout.scale_from)
        and not reading.is_newest_first
        and all(side.depth is not None for side in reading.sides)
        and all(
            c.detail is None and c.day_first is None and not (c.drops_date or c.drops_zone)
            for c in columns
        )
        and all(
            table.schema[name].is_numeric() or reading.wanted[name] == pl.Float64
            for name in reading.numbers
        )
    )


def in_bundles(files: list[File], packing: int) -> Iterator[list[File]]:
    """Runs of small files that fill a batch, and other files alone.

    A byte of a file stands for `packing` bytes of text.
    """
    bundle: list[File] = []
    weight = 0.0
    for file in files:
        is_resumed = file.span and file.span[0]
        is_plain = not (is_resumed or file.heading or file.beside or file.frame is not None)
        is_plain = is_plain and not remote.is_url(file.path)
        own = os.path.getsize(file.path) * packing / sizes.BLOCK_BYTES if is_plain else 1
        if bundle and (own > _SMALL or weight + own > 1):
            yield bundle
            bundle, weight = [], 0.0
        bundle.append(file)
        weight += own if own <= _SMALL else 1
    if bundle:
        yield bundle
