"""Which fills were sent again, busted or corrected.

Rows come in order, numbered by EVENT, with `state`, `price`, `size`, `exec_id` and `undoes`.
"""

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.stream import BUSTS, COMPLETES, CORRECTS, FILLS, NOTICE

EVENT = "~event"  # a row's place in the log
REVISION = "~revision"  # the EVENT of the bust or correction that has the last word on a fill
AS_REPORTED = answer("counts each fill as it was reported", all_rows=True)
_FILL, _NTH_ALIKE = "~fill", "~nth"
_STATE, _SIZE, _UNDOES = pl.col("state"), pl.col("size"), pl.col("undoes")
UNDOING = _STATE.is_in([BUSTS, CORRECTS]).fill_null(False)
IS_BUST = _STATE.eq_missing(BUSTS)
_IS_FILL = _STATE.is_in([FILLS, COMPLETES]).fill_null(True)


KIND = _STATE.replace(COMPLETES, FILLS)  # an order's state may change before a fill is sent again
# At Interactive Brokers, an id that differs only after its last dot corrects that fill.
IB_ID = r"^([0-9a-f]{8}\.[0-9a-f]{8}(?:\.\d\d)+)\.\d\d$"
IB_STEM = pl.col("exec_id").str.extract(IB_ID)


def is_resent(keys: list[str]) -> pl.Expr:
    """Whether a fill repeats an earlier one."""
    named = ~pl.col("exec_id").fill_null("").is_in(["", "0"]) & (_SIZE != 0).fill_null(False)
    return named & ~pl.struct(*keys, "exec_id", KIND, "price", "size").is_first_distinct()


def terms_of(events: pl.DataFrame) -> list[str]:
    """What a correction states afresh."""
    return [name for name in ("price", "size", "fee") if name in events.columns]


def revisions(events: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each revised fill's EVENT, REVISION, `busted` and last terms; and rows that trace to none."""
    terms = events.select(pl.col(EVENT).alias(REVISION), *terms_of(events), busted=IS_BUST)

    def last_words(pairs: pl.DataFrame) -> pl.DataFrame:
        return pairs.group_by(EVENT).agg(pl.max(REVISION)).join(terms, REVISION)

    pairs = _by_id(events, keys)
    fills = events.filter(_IS_FILL).update(last_words(pairs), on=EVENT)
    gone = last_words(pairs).filter("busted")
    busts = events.filter(IS_BUST, _UNDOES == "")
    pairs = pl.concat([pairs, _by_terms(fills.join(gone, EVENT, how="anti"), busts, keys)])
    strays = events.filter(UNDOING, ~pl.col(EVENT).is_in(pairs[REVISION].implode()))
    return last_words(pairs), strays


def _by_id(events: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """An ExecRefID names the fill, or a correction or clearing notice that leads to it."""
    refers = (UNDOING | (_STATE == NOTICE)) & (_UNDOES != "")
    targets = events.filter(_IS_FILL | refers).select(
        *keys, EVENT, pl.col(EVENT).alias(_FILL), undoes="exec_id"
    )
    links = events.filter(refers).join_asof(
        targets, on=EVENT, by=[*keys, "undoes"], allow_exact_matches=False, check_sortedness=False
    )
    roots = links[_FILL]
    while not roots.equals(further := roots.replace(links[EVENT], roots)):
        roots = further
    traced = links.with_columns(roots).filter(UNDOING, pl.col(_FILL).is_not_null())
    return traced.select(pl.col(_FILL).alias(EVENT), pl.col(EVENT).alias(REVISION))


def _by_terms(fills: pl.DataFrame, busts: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """A bust that names no fill takes back the first of its price and size."""
    alike = [*keys, "price", "size"]
    nth = pl.int_range(pl.len()).over(alike).alias(_NTH_ALIKE)
    asked = busts.with_columns(_SIZE.abs()).select(*alike, nth, pl.col(EVENT).alias(REVISION))
    matched = fills.sort(EVENT).select(*alike, nth, EVENT).join(asked, [*alike, _NTH_ALIKE])
    return matched.select(EVENT, REVISION)
