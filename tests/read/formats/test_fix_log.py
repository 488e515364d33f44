import random

import pytest

from tests.support import batches_of


def message(fields, mark="|"):
    return f"20240304-14:30:00 : 8=FIX.4.4|9=1|{fields}|10=000|\n".replace("|", mark)


def report(n, more="150=F|32=100|31=10", mark="|"):
    return message(f"35=8|52=20240304-14:30:0{n}|37=o|17=e{n}|39=1|55=A|54=1|58=a=b|{more}", mark)


@pytest.mark.parametrize("mark", ["|", "\x01", "^A"])
@pytest.mark.parametrize("rows", [1, 1_000])
def test_fills_stand_once_and_in_utc(cli, mark, rows):
    log = message("35=0", mark) + report(1, mark=mark) * 2 + report(2, "150=F|32=300|31=12", mark)
    log += report(3, "150=F|32=7|31=9", mark) + report(4, "150=H|19=e3|32=7|31=9", mark)
    with batches_of(rows):
        ran = cli("vwap f.csv --window 1h --tz Asia/Tokyo --strict", f=log)
    assert (ran.texts("time"), ran.numbers("vwap")) == (["2024-03-04T23:00:00+09:00"], [11.5])


def test_times_stay_without_a_zone_beside_quotes_that_have_none(cli):
    quotes = "time,bid,ask\n2024-03-04 14:30:00,9,10\n"
    ran = cli("tca f.csv --quotes q.csv", f=report(0, "150=0") + report(1), q=quotes)
    assert (ran.numbers("shortfall"), "FIX's times are UTC" in ran.err) == ([50], True)


@pytest.mark.parametrize("broken", [report(2)[:70] + "\n", report(2)[60:], report(2, "150")])
def test_a_broken_message_is_a_bad_row_with_its_line(cli, broken):
    assert cli("vwap f.csv", f=report(1) + broken + report(3)).fails(1, "line 2", "FIX message")
    assert cli("vwap f.csv --skip-bad-rows").numbers("volume") == [200]


def test_any_damage_gives_rows_or_a_clear_error(cli):
    rng, codes = random.Random(1), set()
    for _ in range(120):
        log = bytearray("".join(map(report, range(4))).encode())
        for at in (rng.randrange(len(log)) for _ in range(rng.randrange(1, 5))):
            log[at : at + rng.randrange(9)] = rng.choice(
                [b"", b"|", b"=", b"\n", b"\0\xff", b"8=FIX.4.4|"]
            )
        ran = cli("vwap f.csv", f=bytes(log))
        assert ran.code == 0 or ran.fails(1, "error: ")
        codes.add(ran.code)
    assert codes == {0, 1}


def test_inspect_names_the_commands_for_orders(cli):
    assert "tca, fills, report" in cli("inspect f.csv", f=report(0, "150=0") + report(1)).out
