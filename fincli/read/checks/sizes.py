"""Sizes that are not those of single trades."""

import math
import re
import shlex
from contextlib import suppress
from itertools import pairwise

from fincli.read import roles
from fincli.read.checks.further_rows import has_further_rows, of_few_instruments
from fincli.read.checks.sample import Sample
from fincli.read.vendors import inverse

_RISES = 12  # sizes in random order would do that once in six billion files
_NAMES_A_SIZE = "size|sz|qty|quantity|vol|amount|shares|ltq"


def _keeps_rising(sample: Sample, way: int) -> bool | None:
    """None if the sizes change too seldom to tell."""
    sizes, rises, restarts = sample.values("size"), 0, 0
    for rows in sample.instruments:
        for before, after in pairwise(size for row in rows[::way] if (size := sizes[row])):
            if before / 2 < after < before:
                return False
            rises, restarts = rises + (after > before), restarts + (after < before)
    if rises >= _RISES * (1 + 2 * restarts):
        return True
    return False if restarts > 2 else None


def _is_cumulative(sample: Sample) -> bool | None:
    """The file may run newest first."""
    names = [name for name in sample.binder.candidates("time")[:1] if sample.has(name)]
    times = sample.values("time") if sample.conversion.time or not names else sample.texts(names[0])
    known = [time for time in times if time]
    may_run_backwards = known and known[0] > known[-1]
    return (may_run_backwards and _keeps_rising(sample, -1)) or _keeps_rising(sample, 1)


def _summed_column(sample: Sample) -> str | None:
    """An unused column by which the size grows at each row."""
    sizes = sample.values("size")
    steps = [
        (a, b) for rows in sample.instruments for a, b in pairwise(rows) if sizes[a] != sizes[b]
    ]
    if len(steps) < 2 or not all(sizes[a] and sizes[b] and sizes[b] > sizes[a] for a, b in steps):
        return None
    for name, texts in sample.unused.items():
        with suppress(ValueError):
            if re.search(_NAMES_A_SIZE, roles.plain(name)) and all(
                math.isclose(float(texts[b]), sizes[b] - sizes[a]) for a, b in steps
            ):
                return name
    return None


def warn_if_cumulative(sample: Sample) -> None:
    """A size that never falls within an instrument, but to start afresh, is a total so far."""
    column = sample.conversion.roles.get("size")
    if sample.binder.settings.cumulative_size is not None or column is None:
        return
    if own := _summed_column(sample):
        sample.binder.report.warn(
            "running-total",
            f"{column} is the running total of {own}; {sample.binder.settings.col_flag('size')}="
            f"{shlex.quote(own)} takes that, --cumulative-size the total's differences, and "
            "--no-cumulative-size keeps it",
        )
        return
    verdict = _is_cumulative(sample)
    if (
        verdict is None
        and has_further_rows(sample)
        and (more := of_few_instruments(sample, column))
    ):
        verdict = _is_cumulative(more)
    if verdict:
        sample.binder.report.warn(
            "running-total",
            f"{column} never falls within an instrument, so it may be cumulative; "
            "--cumulative-size takes its differences, and --no-cumulative-size says that it is not",
        )


def warn_if_inverse(sample: Sample) -> None:
    """Without a layout, only a symbol that no spot market has, or a column of coins, tells."""
    settings, size = sample.binder.settings, sample.conversion.roles.get("size")
    if not (size and sample.binder.layout.is_plain) or "size" in settings.col or settings.layout:
        return
    coins = roles.named("homeNotional", sample.binder.table.schema)
    venues = [inverse.BINANCE, inverse.DERIBIT, inverse.KRAKEN, inverse.OKX]
    symbols = "|".join(venue.symbols for venue in venues + [inverse.BITMEX] * len(coins))
    # Compiling the pattern takes a millisecond, which most files are spared.
    likely = (
        s
        for s in sorted(set(filter(None, sample.values("sym"))))
        if "USD" in s or "XBT" in s or s[:4] in ("BTC-", "ETH-")
    )
    if symbol := next((s for s in likely if re.fullmatch(symbols, s)), None):
        flag = settings.col_flag("size")
        sample.binder.report.warn(
            "inverse-contract",
            f"{symbol} is an inverse contract, so if {size} is money or contracts a VWAP by it is "
            f"too high; {flag}={coins[0] if coins else 'NAME'} takes a column of coins, and "
            f"{flag}={shlex.quote(size)} keeps it",
        )
