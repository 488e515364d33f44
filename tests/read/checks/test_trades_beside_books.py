"""Databento's columns, filled by someone else's rules or by several schemas at once."""

import pytest

HEADER = (
    "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,sequence,"
    "bid_px_00,ask_px_00,bid_sz_00,ask_sz_00"
)


def mbp(side="B", book="10.0,11.0,5,2", rtypes=(1,)):
    """Four times, an offer of 2 at 11 is posted and bought."""
    lines = [HEADER]
    for n in range(4):
        posted, bought = (f"2024-03-04T10:0{n}:0{second}Z" for second in (0, 1))
        lines.append(f"{posted},{posted},1,2,7,A,A,11.0,2,{2 * n},10.0,11.0,5,2")
        lines += [f"{bought},{bought},{r},2,7,T,{side},11.0,2,{2 * n + 1},{book}" for r in rtypes]
    return "\n".join([*lines, ""])


def test_the_vendors_own_rules_raise_no_doubt(cli):
    ran = cli("effective-spread m.csv --window all --strict", m=mbp())
    assert ran.numbers("effective_spread") == [1]


@pytest.mark.parametrize(
    ("rows", "undo"),
    [(mbp(side="A"), "--col side=side"), (mbp(book="10.0,11.5,5,9"), "--quote-lag 0")],
    ids=["resting side", "book after"],
)
def test_other_rules_are_mended(cli, rows, undo):
    ran = cli("effective-spread m.csv --window all --strict", m=rows)
    assert ran.numbers("effective_spread") == [1]
    assert undo in ran.err
    assert cli(f"effective-spread m.csv --window all {undo}").numbers("effective_spread") != [1]


@pytest.mark.parametrize("rtypes", [(1, 1), (0, 1), (0, 1, 1)], ids=str)
def test_a_trade_told_by_several_schemas_counts_once(cli, rtypes):
    assert cli("vwap m.csv", m=mbp(rtypes=rtypes)).numbers("volume") == [8]
    assert cli("effective-spread m.csv --window all").numbers("trades") == [4]


def test_two_trades_that_are_alike_both_count(cli):
    assert cli("vwap m.csv", m=mbp() + mbp().splitlines()[-1]).numbers("volume") == [10]


def test_the_same_trades_in_files_of_two_schemas(cli):
    assert "hold the same trades" in cli("vwap m.csv t.csv", m=mbp(), t=mbp(rtypes=[0])).err


def test_whole_prices_that_may_have_lost_their_decimals_stop(cli):
    assert cli("vwap m.csv", m=mbp().replace(".0,", ",")).fails(1, "--price-scale 1 ")
    assert cli("vwap m.csv --price-scale 1").numbers("vwap") == [11]
