from pathlib import Path

HEADER = "time,venue,bid,bid_size,ask,ask_size\n"
QUOTES = ["09:30:00,N,10,1,13,2\n", "09:30:01,P,11,4,13,8\n", "09:30:02,N,11,2,12,1\n"]
BEST = [[10, 11, 11], [1, 4, 6], [13, 13, 12], [2, 10, 1]]


def best(ran):
    return [ran.numbers(name) for name in ("bid1", "bid_size1", "ask1", "ask_size1")]


def test_a_quote_that_is_not_firm_withdraws_the_venues_last(cli):
    Path("SPLITS_US_ALL_BBO_A_20240304").write_text(
        "Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size|Quote_Condition\n"
        "093000000000000|N|A|10.00|1|10.09|1|R\n"
        "093001000000000|P|A|10.01|1|10.02|1|R\n"
        "093002000000000|P|A|10.03|1|10.04|1|N\n"
        "093003000000000|P|A|10.20|1|90.00|1|O\n"
    )
    ran = cli("spread SPLITS_US_ALL_BBO_A_20240304 --nbbo")
    assert ran.numbers("bid") == [10, 10.01, 10, 10.2]
    assert ran.numbers("ask") == [10.09, 10.02, 10.09, 10.09]


def test_a_file_for_each_venue(cli):
    ran = cli("book n.csv p.csv --nbbo", n=HEADER + QUOTES[0] + QUOTES[2], p=HEADER + QUOTES[1])
    assert best(ran) == BEST
    assert "warning" not in ran.err


def test_the_venues_books_may_come_as_events(cli):
    rows = "".join(
        f"{time},{venue},bid,{bid},{bid_size}\n{time},{venue},ask,{ask},{ask_size}\n"
        for time, venue, bid, bid_size, ask, ask_size in (q.strip().split(",") for q in QUOTES)
    )
    ran = cli("book u.csv --layout levels --nbbo", u="time,venue,side,price,size\n" + rows)
    assert best(ran) == BEST


def test_quotes_without_sizes(cli):
    ran = cli("book q.csv --nbbo", q="time,venue,bid,ask\n09:30:00,N,10,13\n09:30:01,P,0,12\n")
    assert best(ran) == [[10, 10], [None, None], [13, 12], [None, None]]


def test_the_selection_comes_after_the_merge(cli):
    ran = cli("book q.csv --nbbo --from 09:30:02", q=HEADER + "".join(QUOTES))
    assert best(ran) == [column[2:] for column in BEST]


def test_venues_must_be_named_and_not_kept_apart(cli):
    assert cli("spread q.csv --nbbo", q="time,bid,ask\n09:30:00,10,11\n").fails(1, "--col venue=")
    assert cli("spread q.csv --nbbo --by venue", q=HEADER + QUOTES[0]).fails(2, "--nbbo", "--by")


def test_the_warning_about_venues_names_the_flag(cli):
    assert "--nbbo" in cli("spread q.csv", q=HEADER + "".join(QUOTES)).err


def test_the_limit_on_venues(cli, monkeypatch):
    monkeypatch.setattr("fincli.market.quotes.nbbo._MOST_VENUES", 1)
    assert cli("spread q.csv --nbbo", q=HEADER + "".join(QUOTES)).fails(1, "limit of 1")


def test_each_venues_trades_meet_the_best_quote_of_all(cli):
    quotes = "time,sym,venue,bid,ask\n09:30,A,N,10,13\n09:31,A,P,9,11\n"
    trades = "time,sym,venue,price,size\n09:32,A,D,11,1\n09:32,A,N,12,1\n"
    line = "effective-spread t.csv --quotes q.csv --nbbo --by venue --window all"
    ran = cli(line, q=quotes, t=trades)
    assert (ran.texts("venue"), ran.numbers("effective_spread")) == (["D", "N"], [1, 3])
    assert cli("spread q.csv --nbbo --keep venue").texts("venue") == ["N", "P"]
