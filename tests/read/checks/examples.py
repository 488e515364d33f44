"""For each check: a file that trips it, what it must give once answered, and a sound file."""

from dataclasses import dataclass


@dataclass(kw_only=True)
class Example:
    command: str
    trips: str  # a file
    sound: str  # one much like it
    quotes: str = ""  # for the command's q.csv
    advice: str = ""  # which a stop gives
    undo: str = ""  # of a mend
    right: dict[str, list[float]]  # columns of the result, once the advice is followed


def databento(*records):
    """A file of records from their action to their ask's size, three times over."""
    header = "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00"
    stamps = (1_709_562_600 * 10**9 + nth for nth in range(3 * len(records)))
    rows = (f"{ts},{ts},1,1,5,{row}" for ts, row in zip(stamps, records * 3, strict=True))
    return "\n".join([header, *rows])


_FILLS = "order_id,side,time,price,size,t0\n1,B,10:00:05,12,1,{0}\n1,B,10:00:06,12,1,{0}\n"
EXAMPLES = {
    "bar-time": Example(
        command="vwap --window 2m --col time=EndTime",
        trips="""
            EndTime,high,low,close,volume
            09:31,10,10,10,1
            09:32,12,12,12,1
        """,
        sound="""
            EndTime,high,low,close,volume
            09:30:59.999,10,10,10,1
        """,
        undo="--bar-time start",
        right={"vwap": [11]},
    ),
    "book-after-trade": Example(
        command="effective-spread --window all",
        trips=databento("A,A,11.0,1,9.0,11.0,5,1", "T,B,11.0,1,9.0,13.0,5,5"),
        sound=databento("A,A,11.0,1,9.0,11.0,5,1", "T,B,11.0,1,9.0,11.0,5,1"),
        undo="--quote-lag 0",
        right={"effective_spread": [2]},
    ),
    "clock-offset": Example(
        command="effective-spread --quotes q.csv --window all",
        trips="time,price,size\n"
        + "".join(f"2024-03-04 {n + 2}:01,{10 * n}.02,1\n" for n in range(10, 15)),
        sound="time,price,size\n"
        + "".join(f"2024-03-04 {n}:01,{10 * n}.02,1\n" for n in range(10, 15)),
        quotes="time,bid,ask\n"
        + "".join(f"2024-03-04 {n}:00,{10 * n},{10 * n}.02\n" for n in range(10, 17)),
        advice="--input-tz trades=UTC --input-tz quotes=UTC-02:00",
        right={"effective_spread": [0.02]},
    ),
    "crossed-quotes": Example(
        command="spread",
        trips="bid,ask\n11,9\n12,9\n12,10\n",
        sound="bid,ask\n9,11\n9,12\n10,12\n",
        advice="--col bid=ask --col ask=bid",
        right={"spread": [2, 3, 2]},
    ),
    "derived-rows": Example(
        command="vwap",
        trips="""
            k,price,size
            o,10.5,4
            e,10,2
            e,11,2
            o,12,3
            e,12,3
        """,
        sound="""
            k,price,size
            o,10.5,5
            e,10,2
            e,11,2
            o,12,1
            e,12,3
        """,
        undo="--all-rows",
        right={"volume": [7]},
    ),
    "idle-flag": Example(
        command="vwap --window 1m --date 2024-03-05",
        trips="""
            time,price,size
            2024-03-04T10:00,10,1
        """,
        sound="""
            time,price,size
            10:00,10,1
        """,
        advice="",
        right={"vwap": [10]},
    ),
    "inverse-contract": Example(
        command="vwap",
        trips="""
            sym,price,size,homeNotional
            XBTUSD,50,100,2
        """,
        sound="""
            sym,price,size
            BTCUSDT,50,2
        """,
        undo="--col size=size",
        right={"notional": [100]},
    ),
    "level-order": Example(
        command="spread",
        trips="""
            bid1,bid2,ask1,ask2
            8,9,12,11
        """,
        sound="""
            bid1,bid2,ask1,ask2
            9,8,11,12
        """,
        undo="--no-sort-levels",
        right={"spread": [2]},
    ),
    "missed-arrival": Example(
        command="tca --quotes q.csv",
        trips=_FILLS.format("10:00:01"),
        sound=_FILLS.format("10:00:09"),
        quotes="time,bid,ask\n10:00:00,9,11\n10:00:04,10,12\n",
        advice="--col order_time=t0",
        right={"shortfall": [4]},
    ),
    "lot-size": Example(
        command="vwap --lot-size 100",
        trips="DATE,TIME_M,SYM_ROOT,PRICE,SIZE\n20240304,9:31:00,A,11,7\n",
        sound="time,sym,price,size\n9:31:00,A,11,7\n",
        advice="--lot-size trades=1",
        right={"volume": [7]},
    ),
    "odd-fees": Example(
        command="tca --quotes q.csv --breakdown",
        trips="time,order_id,side,price,size,fees,commission\n10:00:01,1,B,11,1,1,2\n",
        sound="time,order_id,side,price,size,fees,commission\n10:00:01,1,B,11,1,1,0\n",
        quotes="time,bid,ask\n10:00:00,9,11\n",
        advice="--col fee=fees+commission",
        right={"fees": [3]},
    ),
    "missed-time": Example(
        command="spread --window all",
        trips="""
            seen,bid,ask
            10:00:00,9,10
            10:00:03,9,14
            10:00:04,9,10
        """,
        sound="""
            time,bid,ask
            10:00:00,9,10
            10:00:03,9,14
        """,
        advice="--col time=seen",
        right={"spread": [2]},
    ),
    "mixed-instruments": Example(
        command="vwap",
        trips="""
            sym,expiry,price,size
            X,H,50,1
            X,M,53,1
            X,H,50.1,1
            X,M,53.1,1
        """,
        sound="""
            sym,expiry,price,size
            X,H,50,1
            X,M,50,1
            X,H,50.1,1
            X,M,50.1,1
        """,
        advice="--col sym=sym+expiry",
        right={"vwap": [50.05, 53.05]},
    ),
    "mixed-venues": Example(
        command="spread",
        trips="""
            time,venue,bid,ask
            10:00,N,9,12
            10:01,P,8,11
        """,
        sound="""
            time,venue,bid,ask
            10:00,N,9,12
            10:01,N,8,11
        """,
        advice="--nbbo",
        right={"spread": [3, 2]},
    ),
    "money-mismatch": Example(
        command="vwap",
        trips="""
            price,amount,n
            10,1000,1
            20,6000,3
            30,6000,2
        """,
        sound="""
            price,amount,n
            10,1,1000
            20,3,6000
            30,2,6000
        """,
        advice="--col size=n",
        right={"volume": [6]},
    ),
    "negative-sizes": Example(
        command="vwap",
        trips="""
            price,size
            100,1
            90,-3
        """,
        sound="""
            side,price,size
            buy,100,1
            sell,90,3
        """,
        advice="--signed-sizes",
        right={"vwap": [92.5]},
    ),
    "not-trades": Example(
        command="vwap",
        trips="""
            tickType,price,size
            1,9,5
            2,11,5
            4,11,1
        """,
        sound="""
            tickType,price,size
            1,11,5
            2,11,5
            4,11,1
        """,
        advice='--where "tickType = 4"',
        right={"volume": [1]},
    ),
    "order-identity": Example(
        command="num-spreads --quotes q.csv",
        trips="""
            time,order_id,side,price,size,permId
            10:00,0,buy,10,1,91
            10:01,0,buy,10,2,91
            10:02,0,buy,11,4,92
        """,
        sound="""
            time,order_id,side,price,size,permId
            10:00,1,buy,10,1,91
            10:01,1,buy,10,2,91
            10:02,2,buy,11,4,92
        """,
        quotes="""
            time,bid,ask
            09:59,9,11
        """,
        advice="--col order_id=permId",
        right={"filled": [3, 4]},
    ),
    "order-terms": Example(
        command="vwap",
        trips="""
            side,qty,price,fill_qty,fill_price
            B,9,99,2,10
        """,
        sound="""
            side,qty,price,fill_qty,fill_price
            B,2,10,2,10
        """,
        undo="--col price=price",
        right={"notional": [20]},
    ),
    "price-step": Example(
        command="vwap",
        trips="""
            price,size
            600,1
            610,1
            6.1,1
            6,1
        """,
        sound="""
            price,size
            600,1
            610,1
            410,1
            400,1
        """,
        advice="--allow price-step",
        right={"volume": [4]},
    ),
    "repeated-rows": Example(
        command="vwap",
        trips="""
            trade_id,price,size
            1,9,1
            2,10,3
            2,10,3
        """,
        sound="""
            price,size
            9,1
            10,3
            10,3
        """,
        undo="--no-dedupe",
        right={"volume": [4]},
    ),
    "resting-side": Example(
        command="vwap --flow",
        trips=databento("T,A,11.0,1,9.0,11.0,5,5"),
        sound=databento("T,B,11.0,1,9.0,11.0,5,5"),
        undo="--col side=side",
        right={"sell_volume": [0]},
    ),
    "rows-of-levels": Example(
        command="vwap",
        trips="""
            time,flag,price,size
            10:00,0,9,1
            10:00,0,8,1
            10:00,1,11,1
            10:00,1,12,1
        """,
        sound="""
            time,flag,price,size
            10:00,0,9,1
            10:00,0,8,1
            10:00,1,7,1
            10:00,1,6,1
        """,
        advice="--layout none",
        right={"vwap": [10]},
    ),
    "running-total": Example(
        command="vwap",
        trips="""
            price,own_qty,vol
            1,10,10
            1,10,20
            1,20,40
        """,
        sound="""
            price,own_qty,vol
            1,10,10
            1,10,20
            1,20,15
        """,
        undo="--no-cumulative-size",
        right={"volume": [40]},
    ),
    "running-vwap": Example(
        command="vwap",
        trips="""
            high,low,close,volume,vwap
            12,9,9,1,7
        """,
        sound="""
            high,low,close,volume,vwap
            12,9,9,1,11
        """,
        advice="--col vwap=",
        right={"vwap": [10]},
    ),
    "stale-last-trade": Example(
        command="vwap",
        trips="""
            bid,ask,last,volume
            9,11,11,5
            9,12,11,5
            8,12,11,5
        """,
        sound="""
            bid,ask,last,volume
            9,11,11,5
            9,12,12,2
            8,12,11,5
        """,
        advice="--layout none",
        right={"volume": [15]},
    ),
    "stand-in-values": Example(
        command="vwap",
        trips="""
            price,size
            10,1
            0,1
        """,
        sound="""
            price,size
            -1,1
            -0.5,1
            -0.25,1
            0,1
            1,1
        """,
        advice='--where "price <> 0"',
        right={"vwap": [10]},
    ),
    "two-spellings": Example(
        command="vwap",
        trips="""
            sym,price,size
            AB,10,1
            ab,10.01,1
        """,
        sound="""
            sym,price,size
            BCPC,140,1
            BCpC,25,1
        """,
        advice="--by sym",
        right={"vwap": [10, 10.01]},
    ),
    "time-offset": Example(
        command="vwap --window 1d",
        trips="""
            time,price,size
            2024-03-04T18:00:00-05:00,10,1
            2024-03-04T19:30:00-05:00,12,1
        """,
        sound="""
            time,price,size
            2024-03-04T23:00:00Z,10,1
            2024-03-05T00:30:00Z,12,1
        """,
        undo="--tz UTC",
        right={"vwap": [11]},
    ),
    "past-midnight": Example(
        command="vwap --running",
        trips="""
            time,price,size
            23:58:00,10,1
            23:59:00,12,1
            00:01:00,14,1
        """,
        sound="""
            time,price,size
            00:01:00,14,1
            23:58:00,10,1
            23:59:00,12,1
        """,
        advice="--day-start 17:00",
        right={"vwap": [10, 11, 12]},
    ),
    "repeated-hour": Example(
        command="vwap --window 1h --input-tz America/New_York --tz UTC",
        trips="""
            time,price,size
            2024-11-03 01:30:00,10,1
        """,
        sound="""
            time,price,size
            2024-11-03 00:30:00,10,1
            2024-11-03 02:10:00,12,1
        """,
        right={"vwap": [10]},
    ),
}
