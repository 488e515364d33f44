"""All the checks, and putting a file's profile before its judges."""

from collections.abc import Iterator

from fincli.contract.findings import Finding
from fincli.read.checks import (
    bar_time,
    book_after_trade,
    crossed_quotes,
    derived_rows,
    idle_flag,
    inverse_contract,
    inverse_orders,
    kinds_of_row,
    level_order,
    missed_arrival,
    missed_costs,
    missed_time,
    mixed_instruments,
    mixed_venues,
    money_mismatch,
    negative_sizes,
    not_trades,
    order_identity,
    order_terms,
    past_midnight,
    price_step,
    repeated_bars,
    repeated_hour,
    repeated_trades,
    resting_side,
    rows_of_levels,
    running_total,
    running_vwap,
    stale_last_trade,
    stand_in_values,
    time_offset,
    two_spellings,
    vendor_doubts,
)
from fincli.read.checks.check import Judge, Watcher
from fincli.read.checks.evidence.later_rows import further_profiles
from fincli.read.checks.profile import Profile

_FILES_JUDGED_FURTHER = 4

# Those that mend come first, and which column is the size before which rows add up.
JUDGES = [
    judge
    for check in (
        *(order_terms, inverse_orders, money_mismatch, inverse_contract),
        *(running_total, derived_rows, missed_time),
        *(bar_time, level_order, resting_side, book_after_trade, negative_sizes),
        *(not_trades, rows_of_levels, stale_last_trade, mixed_instruments, two_spellings),
        *(running_vwap, order_identity, missed_arrival, missed_costs, vendor_doubts, idle_flag),
    )
    for judge in check.JUDGES
]
# Each sees the rows as those before it have mended them.
WATCHERS: list[type[Watcher]] = [
    time_offset.TimeOffset,
    kinds_of_row.KindsOfRow,
    level_order.LevelOrder,
    inverse_contract.ContractSizes,
    repeated_trades.RepeatedTrades,
    repeated_bars.RepeatedBars,
    stand_in_values.StandInValues,
    price_step.PriceSteps,
    negative_sizes.NegativeSizes,
    mixed_venues.MixedVenues,
    crossed_quotes.CrossedQuotes,
    past_midnight.PastMidnight,
    repeated_hour.RepeatedHour,
]


def findings_in(profile: Profile, *, by_rows: bool) -> Iterator[list[Finding]]:
    """Each judge's in turn, so that a mend can be made before the next one is asked."""
    settings, needs = profile.settings, profile.reading.needs
    kind = "events" if needs.actions else needs.kind
    further: list[Profile] | None = None
    for judge in (judge for judge in JUDGES if kind in judge.kinds):
        if judge.rows == "none":
            yield list(judge.judge(profile))
        elif by_rows and not settings.allowed.covers(judge.name):
            findings = _judged(judge, profile)
            if judge.rows == "further" and profile.table.file.index < _FILES_JUDGED_FURTHER:
                further = list(further_profiles(profile)) if further is None else further
                for later in further:
                    findings = findings or _judged(judge, later)
            yield [finding for finding in findings if not settings.undoes(finding)]


def _judged(judge: Judge, profile: Profile) -> list[Finding]:
    """Any rows may show how a file is to be read, but only those that are chosen can stop a run."""

    def among(rows: Profile) -> list[Finding]:
        rows = rows.without(profile.settings.allowed.symbols(judge.name))
        return list(judge.judge(rows)) if judge.is_of_columns or rows.rows.height else []

    findings = among(profile)
    if judge.is_of_columns or profile.chosen is profile or any(finding.fix for finding in findings):
        return findings
    return among(profile.enough_chosen if findings else profile.chosen)
