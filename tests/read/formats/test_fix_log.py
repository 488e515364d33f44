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


@pytest.mark.thorough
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


def framed(body):
    """With a true BodyLength, and byte 1 for each bar."""
    return f"8=FIX.4.4|9={len(body) + 1}|{body}|10=000|".replace("|", "\x01")


def fill(n, more=""):
    return framed(
        f"35=8|52=20240304-14:30:0{n}|37=o|17=e{n}|150=F|55=A|54=1|32=100|{more}31={n}0|30=X"
    )


def wrapped(inner):
    data = f"<RTRF>{inner}</RTRF>"
    return framed(f"35=n|52=20240304-15:00:00|212={len(data)}|213={data}")


LOGS = {
    "wrapped": [wrapped(fill(1)), wrapped(fill(3) + "\n")],
    "data with any byte": [framed("35=A|95=9|96=\0\xff|\n31=\x81,"), fill(1), fill(3, "354=9|355=a|31=9|\n1|")],
    "data that quotes a message": [fill(1, f"354={len(fill(7))}|355={fill(7)}|"), fill(3)],
    "a masked password": [framed("35=A|95=12|96=***|98=0"), fill(1), fill(3)],
    "line breaks in text": [fill(1, '58=a "b\n\nc|'), fill(3, "58=\n|5001=d\ne|")],
    "events with commas": ["2024-03-04 14:00:00,002 INFO Created, at last"] * 99 + [fill(1), fill(3)],
    "hours of events": ["14:00:00,002 INFO FIX.4.4:A->B: no answer"] * 2_000 + [fill(1), fill(3)],
    "events with tabs": ["14:00:00\tevent\tlogon", f"14:30:01\tin\t{fill(1)}", f"14:30:03\tin\t{fill(3)}"],
    "a banner": ["Engine 1.2, build 7", fill(1), fill(3)],
    "the screen log": ["<20240304-14:30:02.123, FIX.4.4:A->B, incoming>", f"  ({fill(1)})", f"<20240304-14:30:03.123, FIX.4.4:A->B, incoming> ({fill(3)})"],
    "no line breaks": [fill(1) + fill(3)],
}  # fmt: skip


@pytest.mark.parametrize("lines", LOGS.values(), ids=LOGS)
@pytest.mark.parametrize("mark", ["|", "\x01", "^A"])
@pytest.mark.parametrize("rows", [1, 1_000])
@pytest.mark.thorough
def test_whole_messages_are_found_in_any_log(cli, lines, mark, rows):
    log = "\n".join([*lines, ""]).replace("\x01", mark).encode("latin-1")
    with batches_of(max(rows, len(lines) // 20)):  # a long log still comes in many blocks
        ran = cli("vwap f.csv --by venue --strict", f=log)
    assert (ran.texts("venue"), ran.numbers("vwap"), ran.numbers("volume")) == (["X"], [20], [200])


@pytest.mark.parametrize("title", ["", "Fills of 2024-03-04\n"])
@pytest.mark.parametrize("cell", ["8=FIX.4.4|35=8|31=99|32=5|10=000|", "FIX.4.4:A->B"])
def test_a_table_with_messages_in_a_cell_is_no_log(cli, title, cell):
    table = f"{title}time,price,size,raw\n2024-03-04 10:00:00,10,1,{cell}\n"
    assert cli("vwap f.csv", f=table).numbers("vwap") == [10]


def test_a_bad_value_is_placed_after_messages_of_several_lines(cli):
    log = "\n".join([fill(1, "58=a\nb|"), fill(2), fill(3, "31=x|"), fill(4), ""])
    assert cli("vwap f.csv", f=log).fails(1, "line 4", "LastPx")
