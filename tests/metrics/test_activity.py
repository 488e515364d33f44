"""`activity` against the oracle, on feeds and on the same events as FIX."""

import random
from pathlib import Path

import pytest

from tests.oracle.activity import activity, drawn_feed
from tests.support import batches_of, examples

START = 1_709_510_400  # a midnight


def as_feed(events):
    yield "time,account,sym,order_id,action,price,size"
    for second, account, *cells in events:  # only an order's first row need name its account
        yield ",".join(
            map(str, [START + second, account * (cells[2] == "add" or second % 2), *cells])
        )


def as_fix(events):
    """With a request before each report, and the order's whole quantity on a replace."""
    yield "time,Account,Symbol,MsgType,OrderID,ClOrdID,OrigClOrdID,ExecType,OrderQty,Price,LastQty,LastPx"
    orders = {}
    for nth, (second, account, symbol, order, action, price, size) in enumerate(events):
        head, new = f"{START + second},{account},{symbol}", f"c{nth}"
        venue, client, filled = (f"v{nth}", "", 0) if action == "add" else orders[symbol, order]
        if action == "execute":
            yield f"{head},8,{venue},{client},,F,,,{size},{price}"
            orders[symbol, order] = venue, client, filled + size
            continue
        request, report = {"add": "D0", "modify": "G5", "cancel": "F4"}[action]
        yield f"{head},{request},,{new},{client},,{size + filled},{price},,"
        yield f"{head},8,{venue},{new},{client},{report},{size + filled},{price},,"
        orders[symbol, order] = venue, new, filled


def without_partial_cancels(events):
    left, cut = {}, set()
    for event in events:
        key, (action, _, size) = event[2:4], event[4:]
        cut -= {key} if action == "add" else set()
        if key not in cut:
            yield (*event[:6], left[key]) if action == "cancel" else event
            left[key] = size if action in ("add", "modify") else left[key] - size
            cut |= {key} if action == "cancel" else set()


def rows_of(ran, names):
    return [
        dict(zip(names, row, strict=True)) for row in zip(*map(ran.numbers, names), strict=True)
    ]


@pytest.mark.parametrize("seed", range(examples(0.5).max_examples))
@pytest.mark.parametrize("write", [as_feed, as_fix])
def test_against_the_oracle_in_one_run_and_in_two(cli, write, seed):
    rng = random.Random(seed)
    events = list(drawn_feed(rng, 40))
    events = list(without_partial_cancels(events)) if write is as_fix else events
    lines = [f"{line}\n" for line in write(events)]
    right = [pytest.approx(row) for row in activity(events, 300, 2)]
    names = list(right[0].expected)
    with batches_of(rng.choice([3, 100])):
        assert (
            rows_of(cli("activity o.csv --window 5m --fast 2s", o="".join(lines)), names) == right
        )
    for end in (len(lines) // 2, len(lines)):
        Path("grows.csv").write_text("".join(lines[:end]))
        ran = cli("activity grows.csv --window all --fast 2s --state s")
    assert rows_of(ran, names) == [pytest.approx(row) for row in activity(events, 10**9, 2)]


def test_a_list_of_orders_has_an_arrival_for_each(cli):
    rows = "time,order_id,status,quantity,filled_qty,fill_price\n10:00,1,filled,5,5,9\n10:01,2,cancelled,5,2,9\n10:02,3,expired,10,0,\n"
    names = ["orders", "cancels", "fills", "filled", "fill_ratio", "otr_volume", "median_life"]
    [row] = rows_of(cli("activity o.csv --window all", o=rows), names)
    assert list(row.values()) == pytest.approx([3, 1, 2, 7, 0.35, 23 / 7 - 1, None])


def test_requests_with_no_reports_stop(cli):
    log = "8=FIX.4.4|35=D|11=a|55=A|54=1|38=5|60=20240304-10:00:00|10=000|\n8=FIX.4.4|35=F|11=b|41=a|55=A|54=1|60=20240304-10:00:01|10=000|\n"
    assert cli("activity o.csv", o=log).fails(1, "no report")


def test_fills_alone_say_what_cannot_be_counted(cli):
    ran = cli("activity o.csv --window all", o="time,order_id,price,size\n10:00,1,9,5\n")
    assert (ran.numbers("filled"), "only fills" in ran.err) == ([5], True)
    assert ran.numbers("otr") == ran.numbers("otr_volume") == [None]
