"""Mends and stops from one --state run to the next."""

import shutil
from pathlib import Path

import pytest

from tests.run.mended import LATE_BUST, MENDED, OF_ONE_RUN
from tests.support import ROOT

RUN = "vwap t.csv --state s"


@pytest.mark.parametrize("case", OF_ONE_RUN.values(), ids=OF_ONE_RUN)
def test_a_mend_holds_across_files(cli, case):
    case.save()
    ran = cli(f"{case.line} --strict")
    assert case.is_right(ran), ran
    assert f"[{case.name}]" in ran.err


@pytest.mark.parametrize("first", [1, 2], ids=["shown later", "shown at once"])
@pytest.mark.parametrize("case", MENDED.values(), ids=MENDED)
def test_a_mend_holds_across_runs(cli, case, first):
    for count in range(first, 4):
        case.save(count)
        ran = cli(f"{case.line} --state s --strict")
        assert (ran.code, f"[{case.name}]" in ran.err) == (0, count > 1), ran.err
    assert case.is_right(ran), ran


def test_a_bust_of_a_trade_that_the_state_has_counted_stops(cli):
    LATE_BUST.save(1)
    assert cli("vwap parts --state s").numbers("volume") == [21]
    before = Path("s").read_bytes()
    LATE_BUST.save()
    ran = cli("vwap parts --state s")
    assert ran.fails(1, "[derived-rows]"), ran
    assert Path("s").read_bytes() == before


def test_a_mend_that_bears_on_counted_rows_stops(cli):
    """Only the later rows show that `vol` is a running total, and the first were added up."""
    first = "time,price,own_qty,vol\n10:00:01,1,10,10\n"
    assert cli(RUN, t=first).numbers("volume") == [10]
    before = Path("s").read_bytes()
    later = first + "10:00:02,1,10,20\n10:00:03,1,20,40\n10:00:04,1,5,45\n10:00:05,1,7,52\n"
    ran = cli(RUN, t=later)
    assert ran.fails(1, "[running-total]", "--col size=own_qty"), ran
    assert Path("s").read_bytes() == before
    assert cli(f"{RUN} --col size=own_qty").numbers("volume") == [52]


@pytest.mark.parametrize(
    ("row", "name", "advice"),
    [
        ("10:00:03,10,-4", "negative-sizes", "--signed-sizes"),
        ("10:00:03,0,9\n10:00:04,10,4", "stand-in-values", '--where "price <> 0"'),
    ],
)
def test_the_state_takes_the_flags_that_a_stop_advises(cli, row, name, advice):
    text = "time,price,size\n10:00:01,10,1\n10:00:02,10,2\n"
    cli(RUN, t=text)
    before = Path("s").read_bytes()
    assert cli(f"{RUN} {advice}").fails(2, "was made with")  # nothing has advised them yet
    text += f"{row}\n"
    assert cli(RUN, t=text).fails(1, advice, f"[{name}]")
    assert Path("s").read_bytes() == before

    answered = cli(f"{RUN} {advice}")
    assert answered.numbers("volume") == [7]
    assert f"note: s goes on with {advice.split()[0]}" in answered.err

    text += "10:00:05,10,8\n"
    assert cli(RUN, t=text).fails(2, "was made with", advice.split()[0])
    later = cli(f"{RUN} {advice}")
    assert (later.numbers("volume"), "goes on with" in later.err) == ([15], False)


@pytest.mark.parametrize(
    "mode", ["--running", "--rolling 1m", "--ticks 3 --twap", "--bar trades=9"]
)
def test_sizes_may_turn_out_to_be_signed_in_any_mode(cli, mode):
    text = "time,price,size\n10:00:01,10,1\n10:00:02,11,2\n"
    cli(f"{RUN} {mode}", t=text)
    ran = cli(f"{RUN} {mode} --signed-sizes", t=text + "10:00:03,12,-5\n")
    assert ran.numbers("vwap") == [92 / 8]


def test_a_stop_does_not_let_in_other_flags(cli):
    text = "time,price,size\n10:00:01,10,1\n10:00:02,10,2\n"
    cli(RUN, t=text)
    ran = cli(f"{RUN} --window 1m --where 'price <> 0'", t=text + "10:00:03,0,9\n10:00:04,10,4\n")
    assert ran.fails(2, "was made with no --window")


def test_allowing_one_symbols_step_does_not_hide_the_next_ones(cli):
    def rows(minute, a, b):
        return "".join(f"10:0{minute}:0{n},A,{a},1\n10:0{minute}:0{n},B,{b},1\n" for n in range(4))

    text = "time,sym,price,size\n" + rows(0, 600, 300)
    cli(RUN, t=text)
    text += rows(1, 60, 300)
    assert cli(RUN, t=text).fails(1, "--allow price-step:A")
    assert cli(f"{RUN} --allow price-step:A").numbers("volume") == [8, 8]
    ran = cli(f"{RUN} --allow price-step:A", t=text + rows(2, 60, 30))
    assert ran.fails(1, "--allow price-step:B")


def restore(name):
    shutil.copy(ROOT / "tests" / "fixtures" / f"format-3-{name}.state", "s")


def test_a_state_of_format_3_goes_on_and_knows_its_trades(cli):
    """It has A's trades 1, of 1 at 10, and 2, of 3 at 11."""
    restore("buckets")
    line = f"{RUN} --window 1m --ohlc --strict"
    text = "trade_id,time,sym,price,size\n2,2024-03-04 09:00:03,A,11,3\n"
    text += "3,2024-03-04 09:00:04,A,12,4\n"
    ran = cli(line, t=text)
    assert ran.out.splitlines()[1:] == ["2024-03-04T09:00:00,A,11.375,8,91,3,10,12,10,12"]
    assert "[repeated-rows]" in ran.err
    assert cli(line, t=text + "4,2024-03-04 09:00:05,A,11,2\n").numbers("notional") == [113]


def test_a_state_of_format_3_keeps_its_prevailing_quote(cli):
    """A's spread on venue X was 1 from 09:00:00, and is 3 from 09:00:10."""
    restore("quotes")
    text = "time,sym,venue,bid,ask\n2024-03-04 09:00:20,A,X,10,11\n"
    assert cli("spread q.csv --window 1m --state s --strict", q=text).numbers("spread") == [2]


def test_a_state_of_format_3_keeps_its_days_in_utc(cli):
    """It has a trade of 1 at 2024-03-04T23:00:00-05:00."""
    restore("offset")
    text = "time,sym,price,size\n"
    for stamp, volume in [("2024-03-04T23:30:00", 3), ("2024-03-05T10:00:00", 5)]:
        text += f"{stamp}-05:00,A,10,2\n"
        ran = cli(f"{RUN} --window 1d", t=text)
        assert (ran.texts("time"), ran.numbers("volume")) == (["2024-03-05T00:00:00Z"], [volume])


def test_an_advised_column_joins_those_that_the_state_was_made_with(cli):
    line, text = f"{RUN} --col time=t --col price=p", "t,sym,expiry,p,size\n10:00:00,X,H,50,1\n"
    cli(line, t=text)
    text += "".join(f"10:00:0{n},X,H,50.{n},1\n10:00:0{n},X,M,53.{n},2\n" for n in range(1, 4))
    assert cli(line, t=text).fails(1, "--col sym=sym+expiry")
    assert "goes on with --col" in cli(f"{line} --col sym=sym+expiry").err


def test_another_number_in_a_flag_is_refused(cli):
    line, text = "fading-detect q.csv --rule drop --state s", "time,bid,bid_size\n10:00,9,100\n"
    cli(f"{line} --drop-ratio 2", q=text)
    assert cli(line, q=text + "10:01,9,1\n").fails(2, "made with --drop-ratio 2")
