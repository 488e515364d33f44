"""The timed jobs, each with the fastest query found for each peer.

`{0}` and `{1}` stand for the inputs. A peer's result must agree with fincli's in `compared`.
"""

from dataclasses import dataclass, replace

from tests.benchmarks.liquidity_peers import LIQUIDITY

LEVELS = range(1, 11)
TRADES_CSV = {
    "duckdb": "read_csv({0}, header=true, auto_detect=false, columns="
    "{{'time':'TIMESTAMP_NS','sym':'VARCHAR','price':'DOUBLE','size':'BIGINT'}})",
    "chdb": "file({0}, CSVWithNames, 'time DateTime64(9), sym String, price Float64, size Int64')",
}


@dataclass(frozen=True)
class Job:
    name: str
    inputs: tuple[str, ...]
    command: str
    compared: tuple[str, ...]
    duckdb: str
    chdb: str
    target: float = 1.0
    # Patterns of the columns that the floor reads. For None it only reads the bytes.
    needed: tuple[str | None, ...] = ("*", "*")


def _minute_vwap(name, file, duck_source, click_source):
    sums = "sum(price*size)/sum(size) vwap, sum(size) volume, sum(price*size) notional, count(*) trades"
    return Job(
        name,
        (file,),
        "vwap {0} --window 1m",
        ("vwap", "volume", "trades"),
        f"""select make_timestamp(minute*60000000) as time, * exclude minute from (
            select epoch_ns(time)//60000000000 as minute, sym, {sums} from {duck_source} group by all
        ) order by sym, time""",
        f"""select toStartOfMinute(time) as minute, sym, {sums} from {click_source}
        group by minute, sym order by sym, minute""",
        target=0.7 if "csv" in name else 0.85,
    )


def _of_messages(name, file, duck_rows, click_rows):
    job = _minute_vwap(name, file, f"({duck_rows})", f"({click_rows})")
    return replace(job, target=3.0, needed=(None,))


def _tardis_vwap(name, file, pattern, target):
    job = _minute_vwap(
        name,
        file,
        f"""(select make_timestamp(timestamp) as time, symbol sym, price, amount size
        from read_csv({{0}} || '{pattern}'))""",
        f"""(select fromUnixTimestamp64Micro(timestamp) time, symbol sym, price, amount size
        from file({{0}} || '{pattern}', CSVWithNames, 'symbol String, timestamp Int64, price Float64, amount Float64'))""",
    )
    return replace(job, target=target, needed=(None,))


def _captured_vwap():
    return _of_messages(
        "vwap-capture",
        "capture_2M.jsonl.gz",
        """select data.s sym, epoch_ms(data."T") as time, data.p price, data.q size from read_ndjson({0},
        columns={{data: 'struct(e varchar, s varchar, "T" bigint, p double, q double)'}}) where data.e='trade'""",
        """select data.s sym, fromUnixTimestamp64Milli(data.T) time, toFloat64(data.p) price, toFloat64(data.q) size
        from file({0}, JSONEachRow, 'data Tuple(e String, s String, T Int64, p String, q String)') where data.e='trade'""",
    )


def _fix_vwap():
    duck = "split_part(split_part(line, '|{}=', 2), '|', 1)".format
    click = "substringIndex(substring(line, position(line, '|{}=') + 4), '|', 1)".format
    return _of_messages(
        "vwap-fix",
        "executions_2M.log",
        f"""select {duck(55)} sym, {duck(31)}::double price, {duck(32)}::double size,
        strptime({duck(60)}, '%Y%m%d-%H:%M:%S.%g') as time """
        """from read_csv({0}, columns={{'line': 'varchar'}}, header=false, delim='\t', quote='', auto_detect=false)
        where contains(line, '|150=F|')""",
        f"""select {click(55)} sym, toFloat64({click(31)}) price, toFloat64({click(32)}) size,
        parseDateTime(left({click(60)}, 17), '%Y%m%d-%H:%i:%s') time """
        "from file({0}, LineAsString) where position(line, '|150=F|') > 0",
    )


def _walk(price, size):
    """The cost of buying 1,000, stopping at the first level that fills it."""
    cases, had, cost = [], "0", "0"
    for n in LEVELS:
        cases.append(
            (f"{had}+{size(n)}>=1000", f"({cost}+(1000-({had}))*{price(n)})/1000", n, price(n))
        )
        had, cost = f"{had}+{size(n)}", f"{cost}+{price(n)}*{size(n)}"

    def pick(which):
        return "case " + " ".join(f"when {case[0]} then {case[which]}" for case in cases) + " end"

    return f"select time, sym, 1000 as size, {pick(1)} as buy, {pick(2)} buy_level, {pick(3)} buy_worst"


def _both(query):
    return {"duckdb": query.replace("@0", "{0}"), "chdb": query.replace("@0", "file({0})")}


def _fading(lag, window):
    sides = ("bid", "ask")
    measured = ", ".join(
        f"{s}1, {s}_size1, ({s}_size1+{s}_size2)/2 {s}_top, ({s}_size3+{s}_size4+{s}_size5)/3 {s}_deep, "
        f"{lag}({s}1) over w {s}_was, {lag}({s}_size1) over w {s}_had"
        for s in sides
    )
    cases = [
        ("dropoff", s, f"{s}1", f"{s}_top", f"{s}_deep", f"{s}_top>3*{s}_deep+1e-9") for s in sides
    ]
    cases += [
        ("drop", s, f"{s}_was", f"{s}_had", f"{s}_size1", f"{s}_had>1.5*{s}_size1") for s in sides
    ]
    return (
        f"select time, sym, {measured} from @0 window w as (partition by sym order by time {window})",
        cases,
    )


def _duck_fading():
    books, cases = _fading("lag", "")
    events = " union all ".join(
        f"select time, sym, '{rule}' as rule, '{side}' side, {price} price, {ref} reference, {seen} observed, "
        f"{ref}/{seen} ratio from books where {test}"
        for rule, side, price, ref, seen, test in cases
    )
    return f"with books as materialized ({books}) select * from ({events}) order by time".replace(
        "@0", "{0}"
    )


def _click_fading():
    books, cases = _fading("lagInFrame", "rows between 1 preceding and current row")
    events = ", ".join(
        f"('{rule}', '{side}', {price}, toFloat64({ref}), toFloat64({seen}), {test})"
        for rule, side, price, ref, seen, test in cases
    )
    return f"""select time, sym, e.1 rule, e.2 side, e.3 price, e.4 reference, e.5 observed, e.4/e.5 ratio
        from ({books}) array join [{events}] as e where e.6 order by time""".replace(
        "@0", "file({0})"
    )


_ROLLING = """with sums as {materialized} (
        select time, sym, price, size, sum(price*size) over w n, sum(size) over w v from {source}
        window w as (partition by sym order by time rows unbounded preceding))
    select a.time, a.sym, a.price, a.size, (a.n-coalesce(b.n,0))/(a.v-coalesce(b.v,0)) vwap
    from (select *, time - interval 1 minute as opens from sums) a
    asof left join sums b on a.sym=b.sym and a.opens>b.time order by a.time"""
_EFFECTIVE = """select t.sym, count(*) trades, sum((ask-bid)*size)/sum(size) quoted_spread,
        sum(2*abs(price-(ask+bid)/2)*size)/sum(size) effective_spread,
        sum(2e4*abs(price-(ask+bid)/2)/((ask+bid)/2)*size)/sum(size) effective_bps
    from @0 t asof join @1 q on t.sym=q.sym and t.time>=q.time where ask>=bid group by t.sym order by t.sym"""
_NUM_SPREADS = """select order_id, o.sym, side, o.time, filled, vwap, if(side='BUY',bid,ask) near_touch,
        if(side='BUY',ask,bid) far_touch, abs((vwap-if(side='BUY',ask,bid))/(ask-bid)) num_spreads
    from (select order_id, sym, side, min(e.time) as time, sum(fill_size) filled,
        sum(fill_price*fill_size)/sum(fill_size) vwap from @0 e group by order_id, sym, side) o
    asof left join @1 q on o.sym=q.sym and o.time>=q.time order by o.time"""
_FILLS = """select order_id, f.sym, side, f.time, price, size, bid, ask, ask-bid quoted_spread,
        if(side='BUY',2,-2)*(price-(bid+ask)/2) effective_spread
    from (select order_id, sym, side, time, fill_price price, fill_size size from @0 where fill_size>0) f
    asof left join @1 q on f.sym=q.sym and f.time>=q.time order by f.time"""
_SPREAD = """select time, sym, bid, ask, (bid+ask)/2 mid, ask-bid spread, (ask-bid)/((bid+ask)/2)*1e4 spread_bps,
    (ask*bid_size+bid*ask_size)/(bid_size+ask_size) wmid from @0"""
_IMBALANCE = """select *, bid_volume/ask_volume ratio, (bid_volume-ask_volume)/(bid_volume+ask_volume) imbalance
    from (select time, sym, bid_size1+bid_size2+bid_size3+bid_size4+bid_size5 bid_volume,
        ask_size1+ask_size2+ask_size3+ask_size4+ask_size5 ask_volume from @0)"""

# Since no order here is replaced or ends in parts, one join tells each cancel's age.
_ACTIVITY = """select account, sym, orders, cancels, fills, filled, orders+cancels messages,
        (orders+cancels)/fills-1 otr, (entered+withdrawn)/filled-1 otr_volume, filled/entered fill_ratio,
        fast_cancels, median_life
    from (select account, sym, sum(if(action='add',1,0)) orders, sum(if(action='cancel',1,0)) cancels,
        sum(if(action='execute',1,0)) fills, sum(if(action='execute',size,0)) filled,
        sum(if(action='add',size,0)) entered, sum(if(action='cancel',size,0)) withdrawn
        from @0 group by account, sym) totals
    left join (select account, sym, sum(if(age<1000000,1,0)) fast_cancels, MEDIAN(age)/1e9 median_life
        from (select c.account account, c.sym sym, NANOS(c.time)-NANOS(a.time) age
            from (select account, sym, order_id, time from @0 where action='cancel') c
            join (select order_id, time from @0 where action='add') a on a.order_id=c.order_id)
        group by account, sym) lives using (account, sym) order by account, sym"""


def _joined(query):
    return {
        "duckdb": query.replace("@0", "{0}").replace("@1", "{1}"),
        "chdb": query.replace("@0", "file({0})").replace("@1", "file({1})")
        + " settings join_use_nulls=1",
    }


JOBS = [
    _minute_vwap("vwap-parquet", "trades_20M.parquet", "{0}", "file({0})"),
    _minute_vwap("vwap-csv", "trades_10M.csv", TRADES_CSV["duckdb"], TRADES_CSV["chdb"]),
    _tardis_vwap("vwap-gzip", "tardis_10M.csv.gz", "", 0.75),
    _tardis_vwap("vwap-days", "tardis_10M.1000gz", "/*.csv.gz", 1.0),
    _captured_vwap(),
    _fix_vwap(),
    Job(
        "vwap-rolling",
        ("trades_5M.parquet",),
        "vwap {0} --rolling 1m",
        ("vwap",),
        _ROLLING.format(materialized="materialized", source="{0}").replace(
            "time - interval 1 minute", "make_timestamp_ns(epoch_ns(time)-60000000000)"
        ),
        _ROLLING.format(materialized="", source="file({0})"),
        target=0.25,
    ),
    Job(
        "l2price",
        ("books_3M.parquet",),
        "l2price {0} --size 1000 --side buy",
        ("buy", "buy_worst"),
        **_both(_walk("ask{}".format, "ask_size{}".format) + " from @0"),
        target=0.8,
        needed=("^(time|sym|ask.*)$",),
    ),
    Job(
        "effective-spread",
        ("trades_20M.parquet", "quotes_20M.parquet"),
        "effective-spread {0} --quotes {1} --window all",
        ("trades", "quoted_spread", "effective_spread"),
        **_joined(_EFFECTIVE),
        target=0.45,
    ),
    Job(
        "liquidity",
        ("trades_20M.parquet", "quotes_20M.parquet"),
        "liquidity {0} --quotes {1}",
        (
            *("trades", "vwap", "close", "quoted_bps", "depth", "imbalance", "ofi", "delta"),
            *("effective_bps", "realized_bps", "impact_bps", "horizon_share"),
            *("volatility_bps", "kyle_lambda"),
        ),
        **LIQUIDITY,
        target=0.5,
    ),
    Job("spread", ("quotes_20M.parquet",), "spread {0}", ("spread_bps", "wmid"), **_both(_SPREAD)),
    Job(
        "imbalance",
        ("books_3M.parquet",),
        "imbalance {0} --levels 5",
        ("ratio", "bid_volume"),
        **_both(_IMBALANCE),
        needed=("^(time|sym|(bid|ask)(_size)?[1-5])$",),
    ),
    Job(
        "fading-detect",
        ("books_3M.parquet",),
        "fading-detect {0}",
        ("reference", "observed"),
        _duck_fading(),
        _click_fading(),
        needed=("^(time|sym|(bid|ask)(_size)?[1-5])$",),
    ),
    Job(
        "num-spreads",
        ("orders_100k.parquet", "quotes_20M.parquet"),
        "num-spreads {0} --quotes {1}",
        ("vwap", "num_spreads"),
        **_joined(_NUM_SPREADS),
        target=0.55,
    ),
    Job(
        "fills",
        ("orders_100k.parquet", "quotes_20M.parquet"),
        "fills {0} --quotes {1}",
        ("price", "effective_spread"),
        **_joined(_FILLS),
    ),
    Job(
        "activity",
        ("accounts_10M.parquet",),
        "activity {0}",
        ("orders", "cancels", "filled", "otr_volume", "fast_cancels", "median_life"),
        _both(_ACTIVITY.replace("NANOS", "epoch_ns"))["duckdb"],
        _both(_ACTIVITY.replace("NANOS", "toUnixTimestamp64Nano"))["chdb"].replace(
            "MEDIAN", "quantileExactInclusive(0.5)"
        ),
    ),
    Job(
        "l2price-arrays",
        ("arrays_3M.parquet",),
        "l2price {0} --size 1000 --side buy",
        ("buy", "buy_worst"),
        **_both(
            _walk("p[{}]".format, "s[{}]".format)
            + " from (select time, sym, asks[1] p, asks[2] s from @0)"
        ),
        needed=("^(time|sym|asks)$",),
    ),
]

# fincli alone: memory, growth and cliffs.
SCALE = [
    *(
        f"vwap trades_{rows}.{ending} {mode}"
        for ending, mode in [
            ("parquet", "--window 1m"),
            ("csv", "--window 1m"),
            ("csv.gz", "--window 1m"),
            ("parquet", "--rolling 1m"),
            ("parquet", "--rolling 1d"),
            ("parquet", "--bar volume=50000"),
        ]
        for rows in ("5M", "50M")
    ),
    *(
        f"effective-spread trades_{rows}.parquet --quotes quotes_{rows}.parquet --window all"
        for rows in ("5M", "50M")
    ),
    *(
        f"fading-detect quotes_{rows}.parquet --rule fade --trades trades_{rows}.parquet"
        for rows in ("5M", "20M")
    ),
    *(
        f"vwap {name} --window 1m"
        for name in ("tardis_100M.csv.gz", "capture_20M.jsonl.gz", "executions_20M.log")
    ),
    "vwap shuffled_50M.parquet --rolling 1m",
    *(
        f"vwap {name} {mode}"
        for mode in ("--window 1m", "--rolling 1m")
        for name in (
            "onesym_5M.parquet",
            "manysyms_5M.parquet",
            "bysym_5M.parquet",
            "trades_5M.2000parquet",
            "trades_5M.2000csv",
        )
    ),
    "report orders_200k.parquet --quotes quotes_20M.parquet --trades trades_20M.parquet -o fincli.html",
    "tca fix_1M.log --quotes quotes_20M.parquet --tz UTC",
    *(f"{name} accounts_{n}.parquet" for name in ("activity", "surveil") for n in ("10M", "100M")),
    "num-spreads orders_100k.parquet --quotes quotes_20M.parquet",
    "num-spreads orders_100k.parquet --quotes quotesbysym_20M.parquet",
    "tca orders_100k.parquet --quotes quotes_20M.parquet --trades trades_20M.parquet --horizon 1s,5m",
    "effective-spread trades_20M.parquet --quotes quotes_20M.parquet --horizon 1s,5m",
    "effective-spread bysym_20M.parquet --quotes quotesbysym_20M.parquet --horizon 1s,5m",
    "effective-spread bysym_20M.parquet --quotes quotes_20M.parquet --horizon 1s,5m",
    *(f"depth {name}_50k.parquet" for name in ("books", "books100", "books1000")),
    *(f"l2price {name}_50k.parquet --size 1e6" for name in ("books", "books100", "books1000")),
]

_UPDATES = "--layout updates"
_MINUTES = "vwap trades_20M.parquet --window 1m"
_ROLLING = "vwap trades_5M.parquet --rolling 1m"
_INPUTS = "orders_100k.parquet --quotes quotes_20M.parquet --trades trades_20M.parquet"
_QUOTED = "trades_20M.parquet --quotes quotes_20M.parquet"
_TCA = f"tca {_INPUTS}"
# Each with what it is set against: only reading its input, or a plainer run of the same command.
PAIRS = [
    (f"book updates2000_10M.parquet {_UPDATES} --every 1s", None, 4),
    ("book mbo_10M.dbn --every 1s", None, 4),
    *(
        (*(f"{command} updates{levels}_4M.parquet {_UPDATES}" for levels in (10_000, 100)), 1.5)
        for command in ("spread", "l2price --size 5000")
    ),
    (f"{_MINUTES} --bands 2", _MINUTES, 4 / 3),
    ("vwap sided_20M.parquet --window 1m --flow", "vwap sided_20M.parquet --window 1m", 4 / 3),
    (f"{_MINUTES} --flow", _MINUTES, 4 / 3),  # by the tick rule
    ("vwap trades_20M.parquet --bar volume=50000", _MINUTES, 1.5),
    (f"{_ROLLING} --plot fincli.png", _ROLLING, 1.5),
    (f"{_TCA} --horizon 1s,5s,30s,1m,5m", _TCA, 1.5),
    (f"{_TCA} --breakdown --benchmark open,close,prev-close,twap,pwp:30,ex-own,rank", _TCA, 2),
    (f"report {_INPUTS} -o fincli.html", _TCA, 3),
    (
        "fading-detect quotes_20M.parquet --rule fade --trades trades_20M.parquet",
        "fading-detect quotes_20M.parquet --trades trades_20M.parquet",
        3,
    ),
    ("surveil accounts_10M.parquet", "activity accounts_10M.parquet", 3),
    (f"liquidity {_QUOTED}", f"effective-spread {_QUOTED} --window 1d --horizon 5m", 2),
    ("spread quotes_20M.parquet --window 1m", _MINUTES, 2),  # six means, against two sums
    ("vwap numbered_20M.parquet --window 1m", _MINUTES, 1.2),  # with a trade_id
]
SCALE += [f"book updates2000_100M.parquet {_UPDATES} --every 1s", "book mbo_100M.dbn --every 1s"]
