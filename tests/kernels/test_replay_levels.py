"""Also of ladder.py and ladder_views.py, whose functions only this kernel can call."""

import random
from fractions import Fraction

import pytest

import fincli
from fincli.contract.stream import BookNeeds
from fincli.kernels.events import ENDS_EVENT, SET_LEVEL
from fincli.market.books import ladders
from fincli.market.books.event_arrays import Leaving, MarkedRows, Terms, Times
from tests.kernels.arrays import flags, floats, ints, rows
from tests.market.books.feeds import random_feed
from tests.oracle import books as measures
from tests.oracle.events import changes
from tests.support import assert_matches


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", ["updates", "mbo"])
def test_books_are_walked_and_summed(kernel, kind, monkeypatch, tmp_path):
    monkeypatch.setattr(ladders, "kernel", kernel)
    feed = random_feed(random.Random(5), kind, [("A", "1"), ("B", "1")])
    files, books = feed.write(tmp_path, []), changes(feed.books)
    assert len(books) > 3
    reading = {"layout": feed.layout, "allow": "feed-gap"}  # it may lack its snapshot
    walked = fincli.l2price(files, **reading, size=5)
    assert_matches(walked, [measures.l2price(book, Fraction(5)) for book in books])
    assert_matches(fincli.depth(files, **reading), list(map(measures.depth, books)))


@pytest.mark.parametrize(("book", "side"), [(1, 0), (-1, 0), (0, 200)])
def test_indexes_out_of_range_raise(compiled, book, side):
    books = ladders.Levels(BookNeeds(), showing=compiled.SHOW_CHANGES, starts_known=True)
    books.make_books(1)
    marked = MarkedRows(rows([book]), flags([ENDS_EVENT]), flags([0]))
    terms = Terms(flags([SET_LEVEL]), flags([side]), floats([10]), floats([1]))
    with pytest.raises(IndexError):
        list(books.apply(marked, terms, Times(ints([0]), ints([0])), Leaving.zeros(0), 1))
