from hypothesis import given
from hypothesis import strategies as st

import fincli
from tests.metrics.test_book_properties import books, numbered
from tests.oracle.common import buckets
from tests.oracle.series import filled, with_ofi
from tests.support import batch_sizes, batches_of, examples

QUOTES = """time,bid,bid_size,ask,ask_size
09:00:00,10,5,12,7
09:00:01,10,8,12,7
09:00:02,10,9,12,7
09:00:03,10,9,12,2
"""


@examples(1 / 3)
@given(books, batch_sizes, st.sampled_from([["sym"], []]), st.sampled_from([2, 10]))
def test_rows_and_sums_are_exact(rows, batch, by, window):
    flows = with_ofi(rows)
    sums = [
        labels | {"ofi": sum(row["ofi"] or 0 for row in members)}
        for labels, members in buckets(flows, by, window)
    ]
    with batches_of(batch):
        each = fincli.imbalance(numbered(rows), ofi=True)
        summed = fincli.imbalance(
            numbered(rows), ofi=True, by=by, window=f"{window}s", fill_gaps=True
        )
    for result, expected in (each, flows), (summed, filled(sums, by, window, lambda _: {"ofi": 0})):
        assert result["ofi"].to_list() == [row["ofi"] and float(row["ofi"]) for row in expected]


def test_only_selected_snapshots_with_no_break_between_are_compared(cli):
    line = "imbalance q.csv --ofi"
    assert cli(f"{line} --from 09:00:01", q=QUOTES).numbers("ofi") == [None, 1, 5]
    assert cli(f"{line} --from 09:00:01 --window all").numbers("ofi") == [6]
    assert cli(f"{line} --hours 09:00-09:00:01,09:00:02-10:00").numbers("ofi") == [None, None, 5]


def test_samples_are_compared(cli):
    assert cli("imbalance q.csv --ofi --every 2s", q=QUOTES).numbers("ofi") == [None, 4, 5]


def test_rows_with_no_time(cli):
    untimed = "".join(line.partition(",")[2] for line in QUOTES.splitlines(keepends=True))
    assert cli("imbalance q.csv --ofi", q=untimed).numbers("ofi") == [None, 3, 1, 5]
    assert cli("imbalance q.csv --ofi --window all").numbers("ofi") == [9]


def test_best_quotes_of_venues(cli):
    quotes = "time,venue,bid,bid_size,ask,ask_size\n09:00:00,N,10,5,12,7\n09:00:01,P,10,2,13,9\n"
    assert cli("imbalance q.csv --ofi --nbbo", q=quotes).numbers("ofi") == [None, 2]


def test_books_from_events(cli):
    updates = "time,side,price,size\n09:00:00,bid,10,5\n09:00:01,ask,12,7\n09:00:02,bid,10,0\n"
    ran = cli("imbalance u.csv --ofi --layout updates --levels all", u=updates)
    assert ran.numbers("ofi") == [None, -7, -5]


def test_no_flow_for_each_level(cli):
    assert cli("imbalance q.csv --ofi --per-level", q=QUOTES).fails(2, "--per-level")
