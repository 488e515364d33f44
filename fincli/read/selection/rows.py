"""The rows of an input that --sym, --from, --to, --hours and --calendar choose."""

import polars as pl

from fincli.contract.clock import Clock
from fincli.contract.remarks import Remarks
from fincli.contract.sessions import sessions_of
from fincli.contract.state_keys import Remembered
from fincli.declarations import units
from fincli.declarations.options import Options
from fincli.engine.names import distinct
from fincli.errors import UsageError, did_you_mean, listing
from fincli.read.selection.times import time_conditions
from fincli.read.vocabulary.settings import Settings

_TIME = pl.col("time")
_CLOSING_AUCTION = "6"  # among the sale conditions of a layout that has an `auction` column


class Selection:
    """With `defers_start`, rows before --from are kept, since the last of them still prevails."""

    def __init__(
        self,
        options: Options,
        settings: Settings,
        clock: Clock,
        *,
        defers_start: bool = False,
        in_hours: bool = False,
    ) -> None:
        self.symbols, self._settings = units.items(options.sym), settings
        self._clock, self._is_sampled = clock, settings.every is not None
        if not settings.is_main:
            hours = Options(hours=options.hours, calendar=options.calendar)
            options = hours if in_hours else Options()
        self._conditions, self.start = time_conditions(options, clock, defer_start=defers_start)
        self._sessions = None if options.calendar is None else sessions_of(options.calendar)
        if self._sessions and not clock.dated:
            raise UsageError(
                f"--calendar needs dates, but the input has {clock.kind}. Give --date."
            )

    def of_symbols(self, rows: pl.DataFrame) -> pl.Series | None:
        """A mask of the rows that --sym chooses. Here and below, None stands for all rows."""
        return rows["sym"].is_in(self.symbols) if self.symbols and "sym" in rows.columns else None

    def see_symbols(self, rows: pl.DataFrame, remarks: Remarks) -> None:
        remarks.see(f"symbols in the {self._settings.name}", distinct(rows[["sym"]])["sym"])

    def warn_of_absent_symbols(self, remarks: Remarks) -> None:
        name = self._settings.name
        symbols = remarks.seen(f"symbols in the {name}")
        seen = remarks.remembered(Remembered.CHOSEN_SYMBOLS.of(name), symbols & {*self.symbols})
        for symbol in self.symbols if symbols and self._settings.is_main else []:
            if symbol not in seen:
                hint = did_you_mean(symbol, symbols) or f" They have {listing(sorted(symbols), 5)}."
                remarks.report("no-such-symbol", f"--sym {symbol} is not in the {name}.{hint}")

    def in_time(self, rows: pl.DataFrame) -> pl.Series | None:
        """A mask of the chosen times.

        A sample of --every looks back, so the close's is chosen too.
        """
        if not self._conditions and not self._sessions:
            return None
        chosen = pl.all_horizontal(*self._conditions, *self._in_session(rows))
        now = rows.select(chosen).to_series()
        if not self._is_sampled:
            return now
        return now | rows.with_columns(_TIME - 1).select(chosen).to_series()

    def _in_session(self, rows: pl.DataFrame) -> list[pl.Expr]:
        """The condition of --calendar. A closing auction is printed after its session."""
        if (sessions := self._sessions) is None:
            return []
        started = [self.start.for_rows(self._clock) <= _TIME] if self.start else []
        sessions.require_known(rows[["time"]].filter(True, *self._conditions, *started)["time"])
        if "auction" not in rows.columns:
            return [sessions.hold(_TIME)]
        is_auction = pl.col("auction").str.contains(_CLOSING_AUCTION, literal=True)
        date = Clock(zone=sessions.zone).day
        is_of_the_day = date(sessions.last_close(_TIME)) == date(_TIME)
        return [sessions.hold(_TIME) | (is_auction & is_of_the_day).fill_null(False)]

    def count_late_trades(self, trades: pl.DataFrame, remarks: Remarks) -> None:
        """Those that --calendar leaves out, though a closing auction may be among them."""
        if self._sessions:
            late = trades.filter(_TIME - self._sessions.last_close(_TIME) < units.MINUTE)
            late = late.filter(*self._conditions, ~self._in_session(late.clear())[0])
            what = "trades in the minute after the close, left out by --calendar"
            remarks.count_in_note(what, late.height)

    def early(self, rows: pl.DataFrame) -> pl.Series | None:
        """Those before a --from that is deferred; None if there are none."""
        if self.start is None:
            return None
        early = rows.select(pl.col("time") < self.start.for_rows(self._clock)).to_series()
        return early.fill_null(False) if early.any() else None

    def left_out(self, rows: pl.DataFrame, *, by_time: bool = True) -> pl.Series:
        """Those that are certainly not chosen."""
        tests = [self.of_symbols(rows), self.in_time(rows) if by_time else None]
        out = pl.zeros(rows.height, pl.Boolean, eager=True)
        for chosen in (test for test in tests if test is not None):
            out |= ~chosen.fill_null(True)
        return out


def only(rows: pl.DataFrame, chosen: pl.Series | None) -> pl.DataFrame:
    return rows if chosen is None else rows.filter(chosen)
