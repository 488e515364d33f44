"""Cases that a short run of the laws may not draw, with values worked out beside them."""

import pytest

UPDATES = "time,sym,side,price,size\n"
QUOTES = "time,sym,bid,ask\n"


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def test_one_late_row_does_not_reverse_the_ties_after_it(cli):
    text = lines("time,price,size", "09:31:00,99,1", *(f"09:30:00,{p},1" for p in (90, 91, 92)))
    assert cli("vwap t.csv --ticks 1", t=text).numbers("price") == [90, 91, 92, 99]


def test_falling_ids_show_that_a_single_step_back_is_a_reversed_file(cli):
    rows = "09:31:00,99,1,t14", "09:30:00,90,1,t12", "09:30:00,91,1,t9"
    ran = cli("vwap t.csv --ticks 1", t=lines("time,price,size,trade_id", *rows))
    assert ran.numbers("price") == [91, 90, 99]


def test_an_exec_type_does_not_hide_the_price(cli):
    text = lines("time,price,size,exec_type", "09:30:00,10,1,F", "09:30:01,12,1,F")
    assert cli("vwap t.csv", t=text).numbers("vwap") == [11]


def test_ticks_run_across_a_trait_but_within_a_strike(cli):
    rows = ["1,A,10,1,5,x", "2,A,20,2,6,y", "3,A,11,4,5,y", "4,A,19,8,6,x"]
    text = lines("time,sym,price,size,strike,broker", *rows)
    assert cli("vwap t.csv --flow --by sym,strike", t=text).numbers("delta") == [4, -8]
    as_one = "--allow mixed-instruments"
    assert cli(f"vwap t.csv --flow --by sym,broker {as_one}").numbers("delta") == [8, 2 - 4]


def test_a_running_total_runs_across_prices(cli):
    text = lines("time,sym,price,volume", "1,A,10,5", "2,A,11,7", "3,A,10,11")
    assert cli("vwap t.csv --cumulative-size --by price", t=text).numbers("volume") == [4, 2]


def test_orders_rest_through_midnight_in_the_nbbo(cli):
    rows = "2024-03-04 23:59:00,A,bid,10,1,X", "2024-03-05 00:01:00,A,bid,9,1,Y"
    text = lines(UPDATES.strip() + ",venue", *rows)
    assert cli("spread u.csv --layout updates --nbbo", u=text).numbers("bid") == [10, 10]


def test_an_event_that_changes_nothing_is_sampled_under_nbbo_too(cli):
    text = lines(UPDATES.strip() + ",venue", "09:30:01,A,bid,10,1,X", "09:31:01,A,bid,10,1,X")
    ran = cli("spread u.csv --layout updates --every 1m --nbbo", u=text)
    assert ran.texts("time") == ["09:31:00", "09:32:00"]


@pytest.mark.parametrize("every", ["", "--every 1h"])
def test_events_later_than_jitter_warn_and_stop_a_state(cli, every):
    line = f"spread u.csv --layout updates {every}"
    early = UPDATES + lines("09:30:00,A,bid,10,1", "09:31:00,A,bid,10,2")
    assert cli(f"{line} --strict", u=early + "09:30:59,A,bid,10,3\n").code == 0
    late = early + lines("09:30:30,A,bid,10,3", "09:32:00,A,bid,10,4")
    assert cli(f"{line} --strict", u=late).fails(1, "over 10 s before")
    assert cli(f"{line} --state s", u=early).code == 0
    assert cli(f"{line} --state s", u=late).fails(1, "older than the state")


def test_a_condition_on_a_blank_term_of_an_execution_warns(cli):
    text = lines("time,order_id,action,side,price,size", "1,1,add,buy,10,5", "2,1,execute,,,")
    ran = cli("vwap o.csv --layout order-events --where 'price > 0' --strict", o=text)
    assert ran.fails(1, "left out for a blank")


def test_a_state_keeps_the_buckets_that_a_quiet_symbol_reaches(cli):
    busy = [f"09:{30 + n // 60}:{n % 60:02},A,10,11" for n in range(120)]
    text, line = QUOTES + lines("09:30:00,B,20,23", *busy), "spread q.csv --by none --window 1s"
    cli(f"{line} --state s", q=text)
    ran = cli(f"{line} --state s", q=text + "09:32:00,B,20,23\n")
    assert ran.numbers("spread")[:119] == [2] * 119


@pytest.mark.parametrize(
    ("first", "then", "said"),
    [
        ("time,sym,bid,ask,venue\n1,A,10,11,X\n", "2,A,10,11,Y\n", "several venues"),
        (QUOTES + "1,A,0,0\n", "2,A,10,11\n", "[stand-in-values]"),
    ],
)
def test_a_doubt_that_takes_two_runs_to_see(cli, first, then, said):
    assert cli("spread q.csv --state s --strict", q=first).code == 0
    assert cli("spread q.csv --state s --strict", q=first + then).fails(1, said)


def test_undated_times_that_pass_midnight_between_two_runs(cli):
    evening = lines("time,price,size", "23:58:00,10,1", "23:59:00,10,1")
    line = "vwap t.csv --window 1m --state s --strict"
    assert cli(line, t=evening).code == 0
    assert cli(line, t=evening + lines("00:01:00,10,1", "00:02:00,10,1")).fails(1, "midnight")


def test_an_empty_selection_has_a_note(cli):
    text = lines("time,price,size", "09:30:00,10,1")
    for flag in ("--from 10:00", "--where 'price > 99'"):
        ran = cli(f"vwap t.csv {flag} --strict", t=text)
        assert (ran.rows, "note: the selection leaves no row" in ran.err) == ([], True)
    assert "selection" not in cli("vwap t.csv --from 09:00").err


def test_a_cell_that_is_not_selected_need_not_be_readable(cli):
    text = lines("time,sym,price,size", "09:30:00,A,10,1", "09:31:00,B,ten,1")
    for flag in ("--sym A", "--to 09:31"):
        assert cli(f"vwap t.csv {flag} --strict", t=text).numbers("vwap") == [10]
    assert cli("vwap t.csv --sym B").fails(1, "'ten'")


def test_a_zero_before_the_start_warns_only_if_it_prevails(cli):
    line, later = "spread q.csv --window 1m --from 09:30 --strict", "09:30:30,A,10,11\n"
    assert cli(line, q=QUOTES + lines("04:00:00,A,0,11", "09:00:00,A,10,11") + later).code == 0
    assert cli(line, q=QUOTES + lines("04:00:00,A,10,11", "09:00:00,A,0,11") + later).code == 1


def test_the_closing_sample_is_selected(cli):
    text = QUOTES + lines("15:58:30,A,10,11", "15:59:30,A,10,12", "16:00:30,A,10,13")
    for flag in ("--to 16:00", "--hours 09:30-16:00"):
        assert cli(f"spread q.csv --every 1m {flag}", q=text).numbers("ask") == [11, 12]


def test_bars_that_count_one_to_four_trades_are_no_ticks_of_bids_and_asks(cli):
    rows = (f"09:3{n},{p},{p},{p},{p},10,{n}" for n, p in [(1, 10), (2, 11), (4, 12)])
    text = lines("time,open,high,low,close,volume,trades", *rows)
    assert cli("vwap b.csv --strict", b=text).numbers("vwap") == [11]


def test_signed_sizes_leave_an_order_feed_its_sides(cli):
    rows = "1,1,add,buy,10,5", "2,2,add,sell,12,5", "3,1,execute,buy,10,1", "9,3,add,buy,9,1"
    text = lines("time,order_id,action,side,price,size", *rows)
    ran = cli("fading-detect o.csv --rule fade --layout order-events --signed-sizes", o=text)
    assert ran.rows == []  # nothing was withdrawn after the hit
