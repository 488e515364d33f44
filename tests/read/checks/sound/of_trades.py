"""Sound trades and bars. Each function provokes the check of its name in four ways.

It yields what a file is, the command, and the file's rows.
"""

from datetime import datetime, timedelta, timezone

from tests.read.checks.sound.market import (
    DAY,
    HOUR,
    OPEN,
    SECOND,
    add,
    clock,
    epoch,
    merged,
    money,
    rename,
)

VWAP, BY_MINUTE, ROLLING = "vwap", "vwap --window 1m", "vwap --rolling 10s"
_AUTUMN = datetime(2024, 11, 3)  # when New York repeats the hour from 01:00


def derived_rows(m):
    lots = add(m.trades(1, 0.0001), price=1.0001, size=m.any_of(100, 200, 300))
    yield "round lots at a peg, on two venues", VWAP, add(lots, pool=m.any_of("lit", "dark"))
    yield (
        "self-trade prevention",
        VWAP,
        add(lots, stp=m.any_of("cancel newest", "cancel oldest", "none")),
    )
    yield "a desk that trades reversals", VWAP, add(lots, book=m.any_of("reversal", "momentum"))
    fees = add(m.trades(), liquidity=m.any_of("maker", "taker"))
    yield (
        "makers pay no fee of 0.1%",
        VWAP,
        add(fees, charge=lambda r: round(money(r) / 1_000, 4) * (r["liquidity"] == "taker")),
    )


def inverse_contract(m):
    for sym in ("BTCUSD", "XBTUSD", "BTC-USD", "ETHUSD_PERP_INDEX"):
        yield (
            f"spot {sym}",
            VWAP,
            add(m.trades(60_000, 0.5, sym=sym), size=lambda r: r["size"] / 1e4),
        )


def lot_size(m):
    for sym in ("BTC-USDT", "SWAP-USDT", "ETH-BTC", "1INCH-USDC"):
        rows = add(m.trades(sym=sym), tradeId=m.numbers, side=m.any_of("buy", "sell"), time=epoch)
        yield (
            f"spot {sym} on OKX",
            VWAP,
            rename(rows, sym="instId", price="px", size="sz", time="ts"),
        )


def missed_time(m):
    whole = add(m.trades(), time=lambda r: r["time"].replace(microsecond=0))
    yield "a latency", ROLLING, add(whole, latency_ms=lambda r: m.randint(1, 900))
    yield (
        "when it was saved",
        ROLLING,
        add(whole, saved_at=lambda r: r["time"] + m.uniform(2, 9) * SECOND),
    )
    yield (
        "a number like an epoch",
        ROLLING,
        add(whole, ticket=[1_709_544_600 + n for n in m.numbers]),
    )
    yield (
        "when it was received",
        ROLLING,
        add(whole, received=lambda r: r["time"] + m.random() * SECOND),
    )


def mixed_instruments(m):
    rows = add(
        m.trades(100, 0.001), party=m.any_of("dealer buys", "dealer sells", "between dealers")
    )
    yield (
        "a bond's mark-up",
        VWAP,
        add(
            rows,
            price=lambda r: r["price"] + {"buys": -0.5, "sells": 0.5}.get(r["party"].split()[1], 0),
        ),
    )
    yield (
        "a gap on earnings",
        VWAP,
        add(m.days(80, 55), phase=lambda r: "before" if r["time"] < OPEN + DAY else "after"),
    )
    yield (
        "orders that expire",
        VWAP,
        add(m.trades(), expiry=m.any_of("2024-03-04", "2024-03-08", "2024-06-28")),
    )
    yield (
        "an option in nickels",
        VWAP,
        add(m.trades(0.15, 0.05), exchange=m.any_of("C", "P", "X"), type=m.any_of("C", "P")),
    )


def money_mismatch(m):
    yield "a stablecoin and its money", VWAP, add(m.trades(1, 0.0001), cost=money)
    yield "a fee on each share", VWAP, add(m.trades(), charge=lambda r: r["size"] * 0.005)
    yield "lots beside shares at 100", VWAP, add(m.trades(100), lots=lambda r: r["size"] / 100)
    rows = add(m.trades(1.085, 0.00001, sym="EURUSD"), size=lambda r: r["size"] * 1_000)
    yield "a currency and its margin", VWAP, add(rows, margin=lambda r: round(r["size"] / 30, 2))


def negative_sizes(m):
    rows = add(m.trades(), side=m.any_of("buy", "sell"))
    signed = add(rows, change=lambda r: r["size"] * (1 if r["side"] == "buy" else -1))
    yield "a short position", VWAP, add(rows, position=m.so_far(signed, lambda r: r["change"]))
    yield (
        "cash paid out",
        VWAP,
        add(rows, amount=lambda r: money(r) * (-1 if r["side"] == "buy" else 1)),
    )
    yield "a calendar spread below 0", VWAP, m.trades(-3, floor=-9_999)
    yield (
        "short sales, which are left out",
        "vwap --where 'size > 0'",
        add(rows, size=m.halves(100, -100)),
    )


def not_trades(m):
    yield (
        "trades at the bid or ask",
        VWAP,
        add(m.trades(), type=m.any_of("trade at bid", "trade at ask")),
    )
    yield "the side that was hit", VWAP, add(m.trades(), aggressor=m.any_of("bid", "ask"))
    yield (
        "how a bond was dealt",
        VWAP,
        add(m.trades(), protocol=m.any_of("request for quote", "click to trade")),
    )
    yield (
        "positions that open and close",
        VWAP,
        add(m.trades(), action=m.any_of("open", "add", "reduce", "close")),
    )


def odd_file(m):
    yield "ids of 19 digits", VWAP, add(m.trades(), trade_id=[10**18 + n for n in m.numbers])
    yield "ids that end in zeros", VWAP, add(m.trades(), trade_id=[n * 10**15 for n in m.numbers])
    yield "the shares of Total", VWAP, merged(m.trades(sym="TOTAL"), m.trades(30, sym="BP"))
    rows = add(m.trades(), price=80, size=100)
    yield (
        "a closing cross as large as the day",
        VWAP,
        [*rows, rows[-1] | {"time": OPEN + 7 * HOUR, "size": 100 * m.length}],
    )


def order_terms(m):
    rows = m.fills()
    by_order = lambda r: [f for f in rows if f["order_id"] == r["order_id"]]  # noqa: E731
    so_far = lambda r: [f for f in by_order(r) if f["time"] <= r["time"]]  # noqa: E731
    for kind, fills in (("so far", so_far), ("in the end", by_order)):
        totals = add(
            rows,
            cum_qty=[sum(f["size"] for f in fills(r)) for r in rows],
            paid=[sum(map(money, fills(r))) for r in rows],
        )
        totals = rename(add(totals, avg_price=lambda r: r["paid"] / r["cum_qty"]), paid=None)
        yield f"fills beside their order's totals {kind}", VWAP, totals
        yield f"the same {kind}, newest first", VWAP, totals[::-1]


def past_midnight(m):
    yield "dated trades through midnight", BY_MINUTE, m.trades(start=OPEN + 14.49 * HOUR)
    yield (
        "a long day, newest first",
        BY_MINUTE,
        add(m.trades(start=OPEN - 9 * HOUR, pause=30_000 / m.length), time=clock)[::-1],
    )
    yield (
        "an evening's trade of a thin stock",
        BY_MINUTE,
        add([*m.trades(start=OPEN - 5 * HOUR), m.trades(start=OPEN + 10 * HOUR)[0]], time=clock),
    )
    yield (
        "a late symbol, then an early one",
        BY_MINUTE,
        add(
            m.trades(start=OPEN + 12 * HOUR) + m.trades(sym="BOLT", start=OPEN - 8 * HOUR),
            time=clock,
        ),
    )


def price_scale(m):
    for kind, price, tick, power in (
        ("a share", 12, 0.01, 4),
        ("a fund", 3, 0.001, 4),
        ("a dear share", 1_700, 0.01, 2),
        ("whole yen", 3_000, 1, 0),
    ):
        rows = add(
            m.trades(price, tick),
            time=lambda r: f"{r['time']:%H%M%S%f}"[:9],
            TradeBSFlag=m.any_of(1, 2),
            DataMultiplePowerOf10=power,
        )
        yield (
            kind,
            VWAP,
            rename(rows, time="MDTime", sym="SecurityID", price="TradePrice", size="TradeQty"),
        )


def price_step(m):
    yield "a crash by four fifths", VWAP, m.days(80, 16)
    yield (
        "an option that dies by ticks",
        VWAP,
        add(m.trades(), price=[0.1] * (m.length - 3) + [0.05, 0.01, 0.01]),
    )
    yield "power through 0", VWAP, m.trades(2, 1.5, floor=-999)
    yield "a share that quadruples on a trial", VWAP, m.days(3, 12)


def repeated_hour(m):
    command = f"{BY_MINUTE} --input-tz America/New_York"
    twice = [row for _ in "12" for row in m.trades(start=_AUTUMN + HOUR, pause=1_800 / m.length)]
    yield (
        "both passes in order",
        command,
        [*m.trades(start=_AUTUMN), *twice, *m.trades(start=_AUTUMN + 2 * HOUR)],
    )
    yield "the hour after", command, m.trades(start=_AUTUMN + 2 * HOUR)
    yield (
        "one pass, summed by day",
        "vwap --window 1d --input-tz America/New_York",
        m.trades(start=_AUTUMN + HOUR),
    )
    yield "the night on which London repeats it", command, m.trades(start=_AUTUMN - 7 * DAY + HOUR)


def repeated_rows(m):
    rows = add(m.trades(pause=0.1), time=lambda r: r["time"].replace(microsecond=0), size=100)
    yield "equal lots within a second", BY_MINUTE, rows
    yield "equal fills of one order", BY_MINUTE, m.fills(rows)
    yield (
        "ids of each venue",
        BY_MINUTE,
        merged(*(add(rows, venue=venue, trade_id=m.numbers) for venue in "NP")),
    )
    yield "bars of two venues", VWAP, merged(*(add(m.bars(), exchange=venue) for venue in "NP"))


def running_total(m):
    rows = m.trades()
    yield "a ladder by size", VWAP, rename(sorted(rows, key=lambda r: r["size"]), time=None)[:10]
    rising = add(rows, size=[100 + 7 * n for n in m.numbers])
    yield "an order that speeds up, with its money", VWAP, add(rising, value=money)
    yield (
        "the same, with its money after fees",
        VWAP,
        add(rising, net_amount=lambda r: round(money(r) * 1.001, 2)),
    )
    yield (
        "bars that swell into the close",
        VWAP,
        add(m.bars(), volume=[int(1_000 * 1.01**n * m.uniform(0.9, 1.1)) for n in m.numbers]),
    )


def running_vwap(m):
    mean = lambda r: m.uniform(r["low"], r["high"])  # noqa: E731
    yield "bars of one price", VWAP, add(m.bars(reach=0), vwap=lambda r: r["close"])
    yield (
        "a VWAP in cents, of prices in hundredths of one",
        VWAP,
        add(m.bars(0.8, 0.0001), vwap=lambda r: round(mean(r), 2)),
    )
    yield (
        "odd lots that set no high",
        VWAP,
        add(
            m.bars(reach=1),
            vwap=lambda r: r["high"] + 0.003,
            turnover=lambda r: r["vwap"] * r["volume"],
        ),
    )
    yield (
        "a spread below 0",
        VWAP,
        add(
            m.bars(),
            **{n: lambda r, n=n: r[n] - 90 for n in ("open", "high", "low", "close")},
            vwap=mean,
        ),
    )


def stale_last_trade(m):
    rows = rename(m.quoted_trades(add(m.trades(), size=1)), price="last")
    yield "one-lots with their ids", VWAP, add(rows, trade_id=m.numbers)
    yield "one-lots with the day's volume", VWAP, add(rows, cum_volume=m.numbers)
    yield "sizes that vary", VWAP, rename(m.quoted_trades(m.trades()), price="last")
    yield (
        "one-lots of two symbols, numbered apart",
        VWAP,
        merged(*(add(rows, sym=sym, trade_id=m.numbers) for sym in ("ES", "NQ"))),
    )


def stand_in_values(m):
    yield "power at -1 and 0", VWAP, m.trades(0, 1, floor=-999)
    yield (
        "a spread in quarters",
        VWAP,
        add(m.trades(), price=[abs(n % 12 - 6) / 4 - 1 for n in m.numbers]),
    )
    yield (
        "an option closed at 0",
        VWAP,
        add(m.trades(), price=[m.choice([0.01, 0.02]) for _ in m.numbers[1:]] + [0]),
    )
    yield "bitcoin about 99999", "spread", m.quotes(m.trades(99_999, 1), 1)


def time_guess(m):
    rows = add(m.trades(), time=clock)
    yield (
        "dates of settlement",
        BY_MINUTE,
        add(rows, settle_date=m.any_of("2024-03-05", "2024-03-06")),
    )
    yield "dates of expiry", BY_MINUTE, add(rows, expiry=m.any_of("2024-03-04", "2024-06-28"))
    yield (
        "a date of its own, and a value date",
        BY_MINUTE,
        add(rows, date="2024-03-04", value_date=m.any_of("2024-03-05", "2024-03-06")),
    )
    yield "seconds since 1970", BY_MINUTE, add(m.trades(), time=lambda r: epoch(r) // 1_000)


def time_offset(m):
    def at(*hours):
        return lambda r: (
            r["time"].replace(tzinfo=timezone(timedelta(hours=m.choice(hours)))).isoformat()
        )

    yield "an offset of none", "vwap --window 1d", add(m.trades(), time=at(0))
    yield "minutes in New York", BY_MINUTE, add(m.trades(), time=at(-5))
    yield (
        "desks in three cities, by the hour",
        "vwap --window 1h",
        add(m.trades(), time=at(-5, 0, 9)),
    )
    yield "India and Nepal, in all", VWAP, add(m.trades(), time=at(5.5, 5.75))


def two_spellings(m):
    def pair(one, other, price):
        return merged(m.trades(25, sym=one), m.trades(price, sym=other))

    yield "a preferred share and a common one", VWAP, pair("BCpC", "BCPC", 140)
    yield (
        "the same at one price, with ids",
        VWAP,
        add(pair("TpC", "TPC", 25), isin=lambda r: f"US{int(r['sym'].isupper())}"),
    )
    yield "the same, of which one is chosen", "vwap --sym TPC", pair("TpC", "TPC", 25)
    yield "two classes", VWAP, pair("BF.A", "BF.B", 25)
