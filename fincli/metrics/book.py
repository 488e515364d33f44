"""The top of a book as a row of numbered columns, whenever it changes."""

from dataclasses import dataclass
from typing import Annotated

import polars as pl

from fincli.contract.state_keys import Carried
from fincli.contract.stream import (
    KEY,
    SIDES,
    BookNeeds,
    Frames,
    Needs,
    Step,
    Stream,
    price_at,
    size_at,
    unique,
)
from fincli.declarations import units
from fincli.declarations.charts import Chart, HeatMap
from fincli.declarations.flags import Value, Values
from fincli.engine.attempt import Attempt
from fincli.engine.carry import previous_of
from fincli.engine.measure import Keeping, OfBooks, groups_named
from fincli.engine.plan import Plan, Rows
from fincli.engine.sizes import in_slices
from fincli.errors import UsageError
from fincli.market.books.views import MOST_LEVELS_SHOWN
from fincli.metrics.plans.snapshots import NOTHING


def columns_for(levels: int) -> dict[str, str]:
    """The result's names, each with the batch's."""
    return {
        f"{side}{suffix}{level}": at(side, level)
        for level in range(1, levels + 1)
        for side in SIDES
        for suffix, at in (("", price_at), ("_size", size_at))
    }


@dataclass(kw_only=True, eq=False, repr=False)
class Book(Keeping, OfBooks):
    """Snapshots of a book, rebuilt from updates or order events.

    A row whenever the top `levels` change, or else at the multiples of `every`.
    """

    examples = (
        "incremental_book_L2.csv.gz --levels 5 --every 1s",
        "quotes.psv --nbbo --levels 1 -o nbbo.parquet",
    )

    levels: Annotated[int, Value("N", "How many levels of each side. Default: 10.")] = 10
    by: Annotated[
        units.Names | None, Values("COLS", "What tells books apart, such as sym,venue.", "Groups")
    ] = None

    def __post_init__(self) -> None:
        if units.count(self.levels, "--levels") > MOST_LEVELS_SHOWN:
            raise UsageError(f"--levels {self.levels} is above the limit of {MOST_LEVELS_SHOWN:,}.")

    def chart(self) -> Chart:
        return HeatMap("Depth through time")

    def plan(self, run: Attempt) -> Plan:
        by = groups_named(self.by)
        part = BookNeeds(levels=int(self.levels), sizes="optional")
        book = run.open(
            "main", Needs("quotes", book=part, by=by, keep=self.kept_columns, ordered=True)
        )
        columns = columns_for(int(self.levels))

        def named(frame: pl.DataFrame) -> pl.DataFrame:
            held = set(frame.columns)
            levels = {new: pl.col(old) if old in held else NOTHING for new, old in columns.items()}
            return frame.select(pl.exclude(*columns.values()), **levels)

        return Rows(
            stream=book,
            parts=book.read(named) if self.every else _changes(run, book, named, list(columns)),
            columns=book.shape.row_columns(columns),
            split="sym",
        )


def _changes(run: Attempt, book: Stream, named: Step, names: list[str]) -> Frames:
    """The rows that differ from their book's previous one, which at first is an empty book."""
    differs = pl.any_horizontal(
        pl.col(name).ne_missing(pl.col(previous_of(name))) for name in names
    )
    keys = unique(book.shape.series, {"venue"}.intersection(book.shape.sources))

    def keyed(frame: pl.DataFrame) -> pl.DataFrame:  # a later file may name no venue
        return named(frame).with_columns(pl.lit("", KEY).alias(k) for k in keys if k not in frame)

    for frame in in_slices(run.in_group_order(book, keys, keyed), 2):
        compared = run.continued(Carried.LAST_SHOWN, keys).previous(frame, names)
        yield frame.filter(compared.select(differs).to_series())
