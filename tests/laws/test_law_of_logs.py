"""Whatever the kind of log: vwap on it is the VWAP of its fills, in one run or in several."""

import random
from fractions import Fraction
from pathlib import Path

import pytest

from tests.support import batches_of, examples

pytestmark = pytest.mark.thorough

QUOTES = "time,sym,bid,ask\n2024-03-04T09:59:59Z,A,9,21\n2024-03-04T09:59:59Z,B,9,21\n"
TAGS = {"sym": 55, "id": 37, "type": 150, "exec": 17, "undoes": 19, "price": 31, "size": 32}
WORDS = {"0": "new", "F": "partially_filled", "4": "cancelled", "H": "bust"}


def drawn(rng, revises):
    """Reports in time order, and the fills that stand after them."""
    reports, standing, sent = [], {}, []
    orders = [{"sym": rng.choice("AB"), "id": f"o{nth}"} for nth in range(rng.randint(1, 4))]
    reports += [order | {"type": "0"} for order in orders]
    for nth in range(rng.randint(1, 12)):
        terms = {"exec": f"e{nth}", "price": rng.randint(10, 20), "size": rng.randint(1, 5)}
        kind = rng.choice(["F", "F", *revises]) if standing else "F"
        if kind == "again":
            reports.append(rng.choice(sent))
        elif kind == "F":
            sent.append(fill := rng.choice(orders) | terms | {"type": "F"})
            reports.append(fill)
            standing[fill["exec"]] = fill
        elif len(standing) > 1:
            fill = standing.pop(rng.choice(sorted(standing)))
            revision = fill | {"type": kind, "undoes": fill["exec"], "exec": terms["exec"]}
            reports.append(revision := revision | terms if kind == "G" else revision)
            standing |= {revision["exec"]: revision} if kind == "G" else {}
    return reports + [order | {"type": "4"} for order in orders], list(standing.values())


def as_fix(reports):
    for second, report in enumerate(reports):
        fields = "".join(f"{TAGS[name]}={value}|" for name, value in report.items())
        yield f"8=FIX.4.4|35=8|54=1|38=99|{fields}60=20240304-10:00:{second:02}|10=000|"


def as_table(header, cells):
    def lines(reports):
        yield f"time,symbol,side,order_id,{header}"
        totals = {}
        for second, report in enumerate(reports):
            size, money = totals.get(report["id"], (0, 0))
            if report["type"] == "F":
                size, money = size + report["size"], money + report["size"] * report["price"]
                totals[report["id"]] = size, money
            known = dict.fromkeys(TAGS, "") | report | {"word": WORDS.get(report["type"])}
            row = cells.format(**known, cum=size, avg=money / (size or 1))
            yield f"2024-03-04T10:00:{second:02}Z,{report['sym']},buy,{report['id']},{row}"

    return lines


ALL = ("again", "H", "G")
KINDS = {
    "FIX log": (as_fix, ALL),
    "FIX export": (as_table("ExecType,ExecID,ExecRefID,LastPx,LastQty", "{type},{exec},{undoes},{price},{size}"), ALL),
    "states": (as_table("state,fill_price,fill_size", "{word},{price},{size}"), ()),
    "running totals": (as_table("state,cum_size,avg_price", "{word},{cum},{avg}"), ()),
}  # fmt: skip


def totals_of(ran):
    return dict(zip(ran.texts("sym"), zip(ran.numbers("vwap"), ran.numbers("volume"))))  # noqa: B905


@pytest.mark.parametrize("seed", range(examples(0.5).max_examples))
@pytest.mark.parametrize("kind", KINDS)
def test_vwap_on_a_log_is_that_of_its_fills(cli, kind, seed):
    rng, (write, revises) = random.Random(seed), KINDS[kind]
    reports, fills = drawn(rng, revises)
    lines, right = [f"{line}\n" for line in write(reports)], {}
    for symbol in {fill["sym"] for fill in fills}:
        terms = [(fill["price"], fill["size"]) for fill in fills if fill["sym"] == symbol]
        volume = sum(size for _, size in terms)
        right[symbol] = pytest.approx((Fraction(sum(p * s for p, s in terms), volume), volume))
    with batches_of(rng.choice([2, 100])):
        assert totals_of(cli("vwap o.csv --strict", o="".join(lines), q=QUOTES)) == right
        assert cli("fills o.csv --quotes q.csv -o fills.csv").code == 0
        assert totals_of(cli("vwap fills.csv")) == right
    for end in sorted([rng.randrange(7, len(lines) + 7), len(lines)]):
        Path("grows.csv").write_text("".join(lines[:end]))
        ran = cli("vwap grows.csv --state s")
    assert {sym: terms for sym, terms in totals_of(ran).items() if terms[1]} == right
