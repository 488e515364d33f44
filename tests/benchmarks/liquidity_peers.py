"""All columns of `liquidity` in SQL, for trades with no side. `{0}` and `{1}` are the inputs."""

_QUERY = """with
q as (select sym, @ns as ns, @div(@ns, 86400000000000) as d, bid, ask, (bid+ask)/2 as mid,
    bid_size, ask_size from @1),
steps as (select *, @lead(ns, 1, ns) over w - ns as held,
    if(bid>=@lag(bid, 1, bid) over w, bid_size, 0)
    - if(bid<=@lag(bid, 1, bid) over w, @lag(bid_size, 1, bid_size) over w, 0)
    - if(ask<=@lag(ask, 1, ask) over w, ask_size, 0)
    + if(ask>=@lag(ask, 1, ask) over w, @lag(ask_size, 1, ask_size) over w, 0) as flow
    from q window w as (partition by sym, d order by ns @around)),
books as (select sym, d, sum((ask-bid)/mid*1e4*held)/sum(held) as quoted_bps,
    sum((bid_size+ask_size)*1e0*held)/sum(held) as depth,
    sum((bid_size-ask_size)/(bid_size+ask_size)*held)/sum(held) as imbalance, sum(flow) as ofi
    from steps group by sym, d),
mids as @kept (select sym, d, @div(ns, 300000000000) as k, @last(mid, ns) as last_mid,
    max(ns) as last_ns from q group by sym, d, k),
ends as (select sym, d, max(last_ns) as end_ns from mids group by sym, d),
changes as (select *, nullif(sign(price - @lag(price, 1, price) over w), 0) as change
    from (select sym, @ns as ns, @ns + 300000000000 as later, @div(@ns, 86400000000000) as d,
        price, size from @0) window w as (partition by sym order by ns @around)),
t as (select *, @tick over (partition by sym order by ns rows unbounded preceding) as tick from changes),
met as (select t.sym as sym, t.d as d, t.ns as ns, later, price, size, q.mid as mid,
    if(round(price-q.mid, 8)=0, tick, sign(price-q.mid)) as side
    from t asof left join q on t.sym=q.sym and t.ns>=q.ns),
marked as (select met.sym as sym, met.d as d, met.ns as ns, later, price, size, met.mid as mid, side,
    q.mid as next_mid from met asof left join q on met.sym=q.sym and met.later>=q.ns),
paid as (select marked.sym as sym, marked.d as d, ns, price, size, mid, side, price*size as money,
    if(later<=end_ns, next_mid, null) as after
    from marked left join ends on marked.sym=ends.sym and marked.d=ends.d),
flows as @kept (select sym, d, @div(ns, 300000000000) as k, count(*) as n, sum(size) as v,
    sum(money) as m, @last(price, ns) as c, sum(side*size) as signed_size, sum(side*money)/1e6 as s,
    sum(2e4*coalesce(side, 0)*(price-mid)/mid*money) as e, sum(if(mid is null, 0, money)) as e_weight,
    sum(2e4*side*(price-after)/mid*money) as r, sum(2e4*side*(after-mid)/mid*money) as i,
    sum(if(side*after is null, 0, money)) as r_weight, sum(if(after is null, 0, money)) as reached
    from paid group by sym, d, k),
days as (select sym, d, sum(n) as trades, sum(v) as volume, sum(m) as notional, @last(c, k) as close,
    sum(signed_size) as delta, sum(e)/sum(e_weight) as effective_bps,
    sum(r)/sum(r_weight) as realized_bps, sum(i)/sum(r_weight) as impact_bps,
    sum(reached)/sum(m) as horizon_share from flows group by sym, d),
returns as (select *, 1e4*ln(last_mid/@lag(last_mid) over w) as ret, row_number() over w as nth
    from mids window w as (partition by sym, d order by k @around)),
moves as (select returns.sym as sym, returns.d as d, sqrt(sum(ret*ret)) as volatility_bps,
    sum(ret*s)/sum(s*s) as kyle_lambda from returns left join flows
    on returns.sym=flows.sym and returns.k=flows.k where nth>1 group by returns.sym, returns.d)
select *, notional/volume as vwap, 1e4*ln(close/@lag(close) over w) as return_bps,
    abs(1e4*ln(close/@lag(close) over w))/notional*1e6 as amihud
from (select * from (select * from days join books using (sym, d)) j join moves using (sym, d))
window w as (partition by sym order by d @around) order by sym, d"""


def _spelt(**words):
    query = _QUERY
    for name, word in words.items():
        query = query.replace(f"@{name.strip('_')}", word)
    return query


LIQUIDITY = {
    "duckdb": _spelt(
        _0="{0}",
        _1="{1}",
        ns="epoch_ns(time)",
        div="divide",
        lag="lag",
        lead="lead",
        last="arg_max",
        around="",
        kept="materialized",
        tick="last_value(change ignore nulls)",
    ).replace("q as (select sym", "q as not materialized (select sym"),
    "chdb": _spelt(
        _0="file({0})",
        _1="file({1})",
        ns="assumeNotNull(toUnixTimestamp64Nano(time))",
        div="intDiv",
        lag="lagInFrame",
        lead="leadInFrame",
        last="argMax",
        around="rows between 1 preceding and 1 following",
        kept="",
        tick="anyLast(change)",
    )
    + " settings join_use_nulls=1",
}
