"""Books whose best level is not their first."""

import polars as pl
from msgspec.structs import replace

from fincli.contract.answers import answer, changes
from fincli.contract.findings import finding
from fincli.contract.remarks import Remarks
from fincli.contract.stream import ROW, BookNeeds, Needs
from fincli.errors import DataError
from fincli.read.checks.check import Findings, Judge, Watcher
from fincli.read.checks.profile import Profile
from fincli.read.columns.absent_levels import is_out_of_order, mark_absent
from fincli.read.columns.books import bind_book
from fincli.read.conversion import convert
from fincli.read.formats.table import BadRows
from fincli.read.vocabulary import roles

_SORTED = finding(
    "level-order",
    "books whose levels were put in order of price, since some were not",
    answer("takes them as they are given", sort_levels=False),
    fix=changes(sort_levels=True),
)


class LevelOrder(Watcher):
    name = "level-order"

    def see(self, frame: pl.DataFrame, remarks: Remarks) -> None:
        reading = self.watched.reading
        is_open = self.settings.sort_levels is None and not self.settings.is_mended("sort_levels")
        if is_open and reading.sides and not reading.events and is_out_of_order(self.judged(frame)):
            self.mend(_SORTED)


def best_is_not_first(profile: Profile) -> Findings:
    """The levels that a run reads are checked on every row, and the next on these."""
    binder, reading, part = profile.binder, profile.reading, profile.reading.needs.book
    is_open = profile.is_first and binder.settings.sort_levels is None
    if not is_open or part is None or part.levels != 1:
        return
    places = map(roles.book_place, binder.table.schema)
    if all(side.depth for side in reading.sides) and not any(p and p[2] == 2 for p in places):
        return
    deeper = BookNeeds(part.sides, levels=3, prices="optional", sizes="optional")
    try:
        sides = reading.sides
        if all(side.depth for side in sides):
            sides = bind_book(replace(binder, remarks=Remarks()), deeper)
        plain = replace(reading, needs=Needs("quotes", book=deeper), sides=sides, where=None)
        names = [*reading.dtypes, *(name for side in sides for name in side.columns)]
        raw = binder.table.first_rows(dict.fromkeys(names))
        book = convert(plain, raw, profile.clock, BadRows(True, Remarks()), str)
    except DataError:  # in levels that this run has no need of
        return
    book = book.filter(pl.col(ROW).is_in(profile.places))
    book = mark_absent(book, sides, deeper, reading.layout.zero_is_no_quote, Remarks())
    if is_out_of_order(book):
        yield _SORTED


JUDGES = [Judge("level-order", best_is_not_first, ("quotes",))]
