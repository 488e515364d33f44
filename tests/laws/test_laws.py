"""One answer, however it is run. Each law says which cases it is about, and checks one of them."""

import io
import math
import random
import re
import shlex
import warnings
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from pathlib import Path

import polars as pl
import pytest

import fincli
from tests.laws.commands import CASES_OF_A_LAW, draw
from tests.laws.inputs import CLOCKS
from tests.support import batches_of, runs_newest_first

pytestmark = pytest.mark.thorough

HALF_RULE = r"only \d+% of .*? could be judged.*?\[([a-z-]+)\]"
LAWS = {}


def law(fits):
    def register(check):
        LAWS[check.__name__] = fits, check
        return check

    return register


def run(cli, case, files=None):
    """So few rows may be mostly unjudged. Then a law holds for that stop and for the result."""
    line = f"{case.line} {files or case.saved()}"
    ran = cli(line)
    if names := re.findall(HALF_RULE, ran.err):
        ran = replace(cli(f"{line} --allow {','.join(names)}"), err=ran.err)
    print(f"$ fincli {case.line} {files or ''}\n{ran.out}{ran.err}", file=cli.log)
    assert ran.code == 0, ran.err
    return ran


def doubts(*runs):
    """The warnings, with their counts added up, and the stops."""
    counts, texts = Counter(), set()
    for text in re.findall("^(?:warning|error): (.*)", "".join(ran.err for ran in runs), re.M):
        if counted := re.fullmatch(r"(.*): ([\d,]+) \[.*\]", text):
            counts[counted[1]] += int(counted[2].replace(",", ""))
        else:
            texts.add(text)
    return counts, texts


def unordered(rows):
    return sorted(rows, key=str)


def cut(rng, items, parts):
    """With a cut at midnight, if the items are rows on both sides of it."""
    midnight = [n + 1 for n, (a, b) in enumerate(pairwise(items)) if a["time"] < 0 <= b["time"]]
    places = {*rng.sample(range(1, len(items)), parts - 1), *midnight}
    return [items[start:end] for start, end in pairwise([0, *sorted(places), len(items)])]


def is_dated(case):
    return "%d" in CLOCKS[case.input.clock][0]


def latest(case, runs):
    """What a reader of all the runs' output knows: a row of totals replaces an earlier one."""
    rows = [row for ran in runs for row in ran.rows]
    if case.has("--last"):
        return runs[-1].rows
    if case.has("--bar"):  # bars may begin at one time, so they are told by their place
        bars = {}
        for ran in runs:
            for sym, own in groupby(ran.rows, lambda row: row.get("sym")):
                bars[sym] = [*filter(lambda bar: is_closed(case, bar), bars.get(sym, [])), *own]
        return [bar for own in bars.values() for bar in own]
    if "trades" not in (rows or [{}])[0] and (case.has("--running") or not case.has("--window")):
        return rows
    keys = ("time", "sym", "size", "rule", "side")
    return list({tuple(map(row.get, keys)): row for row in rows}.values())


def is_closed(case, bar):
    kind, amount = re.search(r"(trades|volume)=(\d+)", case.line).groups()
    return float(bar[kind]) >= int(amount)


@law(lambda case: case.command.takes_state)
def several_state_runs_equal_one(cli, rng, case):
    whole = run(cli, case)
    at_once = run(cli, case.plus("--state once.state"))
    may_wait = case.input.flags or case.input.is_feed or case.has("--every", "--episodes")
    if not may_wait:
        assert (at_once.rows, doubts(at_once)) == (whole.rows, doubts(whole))
    elif not case.has("--window", "--last", "--bar") and "trades" not in whole.out:
        assert all(row in whole.rows for row in at_once.rows)
    runs, so_far, grows = [], [], rng.random() < 0.5
    for number, part in enumerate(cut(rng, case.input.rows, 3)):
        so_far += part
        case.on(so_far if grows else part).saved(f"drop/{0 if grows else number}")
        runs.append(run(cli, case.plus("--state cron.state"), "drop"))
    assert unordered(latest(case, runs)) == unordered(at_once.rows)
    # An early run may rightly miss a symbol that is yet to come.
    missing = {text for text in doubts(*runs[:-1])[1] if text.startswith("--sym")}
    counts, texts = doubts(*runs)
    assert (counts, texts - missing) == (doubts(at_once)[0], doubts(at_once)[1] - missing)
    assert {text for text in doubts(runs[-1])[1] if "--sym" in text} <= doubts(at_once)[1]


@law(lambda case: True)
def any_split_equals_one_file(cli, rng, case):
    whole = run(cli, case)
    writers = {"parquet": "write_parquet", "arrow": "write_ipc", "jsonl": "write_ndjson"}
    for number, part in enumerate(cut(rng, case.input.rows, rng.randint(1, 3))):
        path = Path(case.on(part).saved(f"parts/{number}").split()[0])
        if path.suffix == ".csv" and (ending := rng.choice([None, *writers])):
            frame = pl.read_csv(path, infer_schema_length=None)
            getattr(frame, writers[ending])(path.with_suffix(f".{ending}"))
            path.unlink()
    with batches_of(rng.choice([1, 2, 5, 1_000])):
        split = run(cli, case, f"parts {case.saved_others()}")
    assert (split.out, doubts(split)) == (whole.out, doubts(whole))


def reordered(rng, rows):
    """Rows of one time keep their order, but in a file that runs newest first."""
    ties = [list(tied) for _, tied in groupby(rows, lambda row: row["time"])]
    how = rng.choice(["newest first", "one late", "shuffled"])
    if how == "newest first" and len(ties) > 2:
        return rows[::-1]
    if how == "one late":
        ties.insert(0, ties.pop())
    else:
        ties[2:] = rng.sample(ties[2:], len(ties[2:]))
    mixed = [row for tied in ties for row in tied]
    return reordered(rng, rows) if runs_newest_first(mixed) else mixed


@law(lambda case: not case.input.is_feed and is_dated(case))
def any_order_equals_the_sorted_rows(cli, rng, case):
    whole = run(cli, case)
    others = {name: own.of(reordered(rng, own.rows)) for name, own in case.input.others.items()}
    mixed = replace(case.input, rows=reordered(rng, case.input.rows), others=others)
    with batches_of(rng.choice([3, 1_000])):
        ran = run(cli, replace(case, input=mixed))
    assert (unordered(ran.rows), doubts(ran)) == (unordered(whole.rows), doubts(whole))


def attributes(case):
    of_trades = ("price", "size", "side", "venue") * ("venue" in case.input.rows[0])
    return [name for name in ("sym", "broker", *of_trades) if name in case.input.rows[0]]


@law(lambda case: case.command.sums or case.command.of_rows)
def the_parts_add_up_to_the_whole(cli, rng, case):
    case = replace(case, flags=case.flags.replace("--by none", ""))
    case = replace(case, command=replace(case.command, words=case.command.words.split(" --by")[0]))
    by = [*rng.choice([["sym"], []]), rng.choice(attributes(case))]
    whole = run(cli, case.plus("--by none")).rows
    parts = run(cli, case.plus(f"--by {','.join(by)}")).rows
    for name in case.command.of_rows:
        assert [row[name] for row in parts] == [row[name] for row in whole]
    for name in (name for name in case.command.sums if whole and name in whole[0]):
        own, all_in_one = ([float(row[name] or 0) for row in rows] for rows in (parts, whole))
        noise = 1e-13 * max(1e10 * (name == "delta"), *map(abs, own))  # results hold 14 digits
        assert math.isclose(math.fsum(own), math.fsum(all_in_one), abs_tol=noise), name


@law(lambda case: case.command.is_of_the_top)
def the_nbbo_of_one_venue_changes_nothing(cli, rng, case):
    if case.input.others:
        quotes = case.input.others["quotes"]
        quotes = quotes.of(row | {"venue": "X"} for row in quotes.rows)
        rows = [{k: v for k, v in row.items() if k != "venue"} for row in case.input.rows]
        case = replace(
            case,
            input=replace(case.input, rows=rows, others=case.input.others | {"quotes": quotes}),
        )
    files = case.saved("venue=X/input" if not case.input.others else "input")
    plain, merged = run(cli, case, files), run(cli, case.plus("--nbbo"), files)
    assert (merged.out, doubts(merged)) == (plain.out, doubts(plain))


@law(lambda case: case.has("book") or (case.command.words == "vwap" and case.has("--ohlc")))
def output_is_good_input(cli, rng, case):
    first = run(cli, case)
    Path("output.csv").write_text(first.out)
    clock = CLOCKS[case.input.clock][1].replace("--date 2024-02-29", "")
    if case.has("book"):
        every = "--every 2s" if case.has("--every") else ""
        assert cli(f"{case.command.words} output.csv {clock} {every}").rows == first.rows
    else:
        again = cli(f"vwap output.csv --by none {clock}").rows
        whole = run(cli, replace(case, flags=re.sub(r"--(window|by) \S+", "", case.flags)).plus("--by none")).rows  # fmt: skip
        for name in ("vwap", "volume", "notional"):
            expected = [pytest.approx(float(row[name]), rel=1e-13) for row in whole]
            assert [float(row[name]) for row in again] == expected


def as_python(rng, name, text):
    """A flag's value as a program might give it."""
    if name == "bar":
        kind, amount = text.split("=")
        return rng.choice([text, {kind: int(amount)}])
    if "=" in text:
        return rng.choice([text, dict(pair.split("=") for pair in text.split(","))])
    values = [int(v) if v.isdigit() else float(v) if "0." in v else v for v in text.split(",")]
    return rng.choice([text, values if values[1:] else values[0]])


@law(lambda case: True)
def the_function_equals_the_command(cli, rng, case):
    files = case.saved()
    ran = run(cli, case.plus("-o result.parquet"), files)
    name, *words = shlex.split(f"{case.line} {files.partition(' ')[2]}")
    keywords = {}
    for word, following in pairwise([*words, "--"]):
        if word.startswith("--"):
            key = word[2:].replace("-", "_")
            keywords[key] = following.startswith("--") or as_python(rng, key, following)
    function = partial(getattr(fincli, name.replace("-", "_")), files.split()[0], **keywords)
    if names := re.findall(HALF_RULE, ran.err):
        with pytest.raises(fincli.DataError) as stop:
            function()
        assert (f"error: {stop.value}\n" in ran.err, stop.value.name) == (True, names[0])
        function = partial(function, allow=names)
        ran = run(cli, case.plus(f"-o result.parquet --allow {','.join(names)}"), files)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fincli.FincliWarning)
        frame = function()
    assert frame.equals(pl.read_parquet("result.parquet"))
    said = [str(one.message) for one in caught if one.category is fincli.FincliWarning]
    assert said == re.findall("^warning: (.*)", ran.err, re.M)


@law(lambda case: not case.input.flags and not case.input.is_feed and not case.has("--hours"))
def rows_that_are_left_out_raise_no_warning(cli, rng, case):
    """Nor do they change a result. They come first, and are of another symbol or long before."""
    first = case.input.rows[0]
    numbers = [name for name in first if re.search("price|size|bid|ask", name)]
    faulty = first | {rng.choice(numbers): rng.choice([0, -1, "", 4294967295])}
    faulty |= {"time": first["time"] - 3_600} | (
        {"order_id": "early"} if "order_id" in first else {}
    )
    if case.has("--sym"):
        faulty |= {"sym": "OTHER"}
    else:
        case = case.plus(f"--from '{case.input.spell(first['time'])}'".replace("29/02/2024", "2024-02-29"))  # fmt: skip
    earlier = [faulty, first | {"time": first["time"] - 60}] if case.has("--from") else [faulty]
    whole = run(cli, case.on([*earlier[1:], *case.input.rows]))
    ran = run(cli, case.on([*earlier, *case.input.rows]))
    assert (ran.out, doubts(ran)[0]) == (whole.out, doubts(whole)[0])
    assert {text.split(".")[0] for text in doubts(ran)[1]} == {
        text.split(".")[0] for text in doubts(whole)[1]
    }


@pytest.mark.parametrize("number", range(CASES_OF_A_LAW))
@pytest.mark.parametrize("name", LAWS)
def test_law(cli, name, number):
    fits, check = LAWS[name]
    rng = random.Random(f"{name} {number}")
    case, cli.log = draw(rng, fits), io.StringIO()
    try:
        check(cli, rng, case)
    finally:  # pytest shows it if the law is broken
        print(case.input.text, cli.log.getvalue(), sep="\n")
