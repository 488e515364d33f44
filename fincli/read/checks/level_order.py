"""Books whose best level is not their first."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.stream import ROW, BookNeeds, Needs
from fincli.errors import DataError
from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.profile import Profile
from fincli.read.columns.absent_levels import OUT_OF_ORDER, count_out_of_order, mark_absent
from fincli.read.columns.books import bind_book
from fincli.read.formats.table import BadRows
from fincli.read.vocabulary import roles


def warn_if_best_is_not_first(profile: Profile) -> None:
    """The levels that a run reads are checked on every row, and the next on these."""
    binder, reading, part = profile.binder, profile.reading, profile.reading.needs.book
    if part is None or part.levels != 1 or binder.settings.sort_levels is not None:
        return
    places = map(roles.book_place, binder.table.schema)
    if all(side.depth for side in reading.sides) and not any(p and p[2] == 2 for p in places):
        return
    deeper, found = BookNeeds(part.sides, levels=3, prices="optional", sizes="optional"), Remarks()
    try:
        sides = reading.sides
        if all(side.depth for side in sides):
            sides = bind_book(replace(binder, remarks=Remarks()), deeper)
        plain = replace(reading, needs=Needs("quotes", book=deeper), sides=sides, where=None)
        names = [*reading.wanted, *(name for side in sides for name in side.columns)]
        raw = binder.table.first_rows(dict.fromkeys(names))
        book = plain.convert(raw, profile.clock, BadRows(True, Remarks()), str)
    except DataError:  # in levels that this run has no need of
        return
    book = book.filter(pl.col(ROW).is_in(profile.places))
    book = mark_absent(book, sides, deeper, reading.layout.zero_is_no_quote, Remarks())
    count_out_of_order(book, sides, found)
    if found.warnings:
        binder.remarks.report(
            "level-order", f"the first level may not be the best: there are {OUT_OF_ORDER}"
        )


CHECK = Check(
    name="level-order",
    finds="Levels out of price order, even if the run needs only the first",
    why="a worse level is taken for the best",
    settled_by="`--sort-levels` or `--no-sort-levels`",
    example=Example(
        command="spread",
        trips="""
            bid1,bid2,ask1,ask2
            8,9,12,11
        """,
        sound="""
            bid1,bid2,ask1,ask2
            9,8,11,12
        """,
        advice="--sort-levels",
        right={"spread": [2]},
    ),
    of_first_rows={"quotes": [warn_if_best_is_not_first]},
)
