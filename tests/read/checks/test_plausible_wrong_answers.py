import pytest


@pytest.mark.parametrize(
    ("command", "content", "word"),
    [
        ("vwap", "exchange,symbol,timestamp,local_timestamp,is_snapshot,side,price,amount\nx,A,1,1,true,bid,1,1", "changes to a book"),
        ("spread", '{"topic":"orderbook","type":"delta","ts":1,"data":{}}', "changes to a book"),
        ("vwap", "id,timestamp,price,volume,action,direction\n1,1,9,1,created,bid", "order events"),
        ("vwap", "time,side,price,size\n09:30:00,bid,9,0", "book updates"),
        ("vwap", "ID,STATE,SIDE,PRICE,QTY\n1,N,BUY,9,1", "order events"),
        ("vwap", "time,LastPx,TotalVolumeTrade\n09:30:00,9,100", "cumulative"),
        ("vwap", "UpdateTime,UpdateMillisec,LastPrice,Volume\n09:30:00,0,9,100", "cumulative"),
        ("vwap", "type,price,size\nT,10,1\nQ,9,100", "--where"),
        ("spread", "level,bid,ask\n1,10,11\n2,9,12", "each level"),
        ("spread", "bid,bid1,bid2\n10,9,8", "--col bid=bid or --col bid=bid1"),
        ("spread", 'bids\n"[[10,5,1],[9.9,7,2]]"', "--book-arrays"),
        ("effective-spread --quotes f.csv", "time,price,side\n09:30,1,0\n09:31,1,1", "0 and 1"),
        ("vwap", "ts_recv,ts_event,rtype,publisher_id,instrument_id,price,size,bid_px_00\n1,1,196,1,5,9,1,9", "repeats the last trade"),
        ("spread", 'bids\n"[[10,0.5,0,1],[9.9,7,0,2]]"', "--book-arrays"),
    ],
    ids=range(14),
)  # fmt: skip
def test_what_would_give_a_plausible_wrong_answer_is_refused(cli, command, content, word):
    assert cli(f"{command} f.csv", f=content + "\n").fails(1, word)


def test_what_may_give_a_wrong_answer_is_warned_of(cli):
    assert "prices of 0" in cli("vwap t.csv", t="price,size\n0,1\n9,1\n").err
    assert (
        "cumulative"
        in cli("vwap t.csv", t="price,volume\n" + "".join(f"9,{n}\n" for n in range(1, 50))).err
    )
    assert "--col sym=Name" in cli("vwap t.csv", t="Name,price,size\nA,1,1\nB,2,1\n").err
    quotes = "time,sym,ex,bid,ask\n09:30:00,A,N,1,2\n09:30:01,A,P,1,4\n09:30:03,A,N,1,2\n"
    assert "--by sym,venue" in cli("spread q.csv", q=quotes).err
    apart = cli("spread q.csv --by venue --window all")
    assert (apart.numbers("spread"), apart.err) == ([1, 3], "")
    trades = "time,sym,ex,price,size\n09:30:02,A,N,2,1\n"
    assert cli("effective-spread t.csv --quotes q.csv --by venue", t=trades).numbers("ask") == [2]


def _ticks(header, hour, cells):
    rows = (f"2024-03-04 {hour}:00:{n}0,{text}\n" for n, text in enumerate(cells))
    return f"{header}\n{''.join(rows)}"


def test_trades_on_another_clock_are_doubted_though_the_last_quote_is_near(cli):
    quotes = _ticks("time,bid,ask", 10, (f"{10 + n / 10},{10.2 + n / 10}" for n in range(6)))
    prices = [f"{10.1 + n / 10:.1f}" for n in range(6)]
    command = "effective-spread t.csv --quotes q.csv --strict"
    doubted = cli(command, t=_ticks("time,price", 15, prices), q=quotes)
    assert doubted.fails(1, "5 hours earlier", "[clock-offset]")
    assert cli(command, t=_ticks("time,price", 15, ["10.6"] * 6)).rows  # a quiet market


def test_a_flag_of_0_and_1_links_no_orders(cli):
    orders = _ticks(
        "time,order_id,side,price,size,k", 10, ["1,B,10,1,0", "2,B,10,1,1", "3,B,10,1,1"]
    )
    quotes = _ticks("time,bid,ask", "09", ["9,11"])
    assert len(cli("num-spreads t.csv --quotes q.csv --strict", t=orders, q=quotes).rows) == 3


def test_a_price_that_passes_through_zero_is_doubted_only_for_a_far_step(cli):
    calm = "price,size\n" + "".join(f"{p},1\n" for p in [-2, 4, -4, 20, *range(30, 42)])
    assert cli("vwap t.csv --strict", t=calm).rows
    assert cli("vwap t.csv --strict", t=f"{calm}4100,1\n").fails(1, "from 41 to 4100")
