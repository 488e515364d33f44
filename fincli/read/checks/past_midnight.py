"""Times that pass midnight while their date, if they have one, stays the same."""

import polars as pl

from fincli.contract.answers import Answer, answer
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Remembered
from fincli.contract.stream import ROW, ROWS_OF_A_FILE
from fincli.declarations.units import DAY, HOUR
from fincli.read.checks.check import Watched, Watcher
from fincli.read.values.times.rule import LONGEST_STEP

_TIME = pl.col("time")
_MOST_DISORDER = 0.2
_EDGE_ROWS = 1_000
_USUAL_START = 17  # the hour at which futures and currencies begin their day


class PastMidnight(Watcher):
    name = "past-midnight"

    def __init__(self, watched: Watched) -> None:
        super().__init__(watched)
        needs, rule = watched.needs, watched.reading.time
        depends_on_it = needs.time == "required" or needs.ordered or self.shape.is_sequential
        self._rule = rule if depends_on_it else None
        self._edges = f"edges in the {self.settings.name}"

    def see(self, frame: pl.DataFrame, remarks: Remarks) -> None:
        if self._rule is None or not (self._rule.is_of_day or self._rule.date):
            return
        frame = frame.select(*self.shape.series, "time", ROW).drop_nulls("time")
        if self.shape.is_sequential:  # the rows may have been sorted by time on their way
            frame = frame.sort(ROW)
        if frame.is_empty():
            return
        if self._rule.is_of_day:
            self._see_steps(frame, remarks)
        elif self.watched.reading.layout.is_plain:
            self._doubt_trading_dates(frame, remarks)

    def _see_steps(self, frame: pl.DataFrame, remarks: Remarks) -> None:
        """How a batch's times step, and the times at which its series begin and end."""
        times, keys, name = frame["time"], self.shape.series, self.settings.name
        if times.is_sorted() and times[-1] - times[0] <= LONGEST_STEP:
            remarks.tally(f"rises in the {name}", (times.diff() > 0).sum())
        else:
            _tally(frame.select(_TIME.diff().over(keys)).to_series(), name, remarks)
        first, last = frame[ROW][0], frame[ROW][-1]
        place = first if first <= last else first ^ (ROWS_OF_A_FILE - 1)  # as it lies in the file
        starts = frame.head(_EDGE_ROWS).select(*keys, "time").unique(keys, keep="first")
        ends = frame.tail(_EDGE_ROWS).select(*keys, "time").unique(keys, keep="last")
        remarks.see(self._edges, [(place, tuple(starts.rows()), tuple(ends.rows()))])

    def finish(self, remarks: Remarks) -> None:
        """A long step against the run of times that are otherwise in order."""
        name, day_start = self.settings.name, self.watched.options.day_start
        if not remarks.seen(self._edges) or str(day_start)[:5] in ("00:00", "0:00"):
            return
        seen = Remarks(tallies=remarks.tallies.copy())
        _tally(_steps_between_batches(name, remarks), name, seen)
        rises, falls = (seen.tallies[f"{way} in the {name}"] for way in ("rises", "falls"))
        against = seen.tallies[f"long {'falls' if rises >= falls else 'rises'} in the {name}"]
        if not against or min(rises, falls) > _MOST_DISORDER * max(rises, falls):
            return
        text = f"the times of the {name} have no date and seem to pass midnight"
        if day_start is None:
            of_one_date = answer("says that they are of one date", day_start="00:00")
            remarks.report(self.name, text, self._as_one_day(remarks), of_one_date)
        else:
            dated = answer("--day-start doesn't make one day of them, so give each row its date")
            remarks.report(self.name, text, dated)

    def _as_one_day(self, remarks: Remarks) -> Answer:
        """A day must begin between the last time of the morning and the first of the evening."""
        edges = sorted(remarks.seen(self._edges), key=lambda edge: edge[0])
        first, last = min(row[-1] for row in edges[0][1]), max(row[-1] for row in edges[-1][2])
        closes, opens = sorted([first, last])
        hour = _USUAL_START if closes < _USUAL_START * HOUR <= opens else opens // HOUR
        return answer("makes one trading day of them", day_start=f"{hour:02}:00")

    def _doubt_trading_dates(self, frame: pl.DataFrame, remarks: Remarks) -> None:
        """Times in order but for a fall from evening to morning, beside a date that stays."""
        if frame["time"].is_sorted() or not (frame["time"].diff() < -LONGEST_STEP).any():
            return
        keys, date = self.shape.series, self.shape.clock.wall(_TIME) // DAY
        step = _TIME.diff().over(keys)
        night = (step < -LONGEST_STEP) & (date.diff().over(keys) == 0)
        counts = frame.select(nights=night.sum(), falls=(step < 0).sum(), rises=(step > 0).sum())
        nights, falls, rises = counts.row(0)
        if nights and falls - nights <= rises * _MOST_DISORDER / 10 and rises >= nights:
            remarks.report(
                self.name,
                f"times in the {self.settings.name} pass midnight while their date stays, so it "
                "may be a trading day, whose evening is then put last",
                answer("give each row its calendar date"),
                answer("reads one such day", col={"date": ""}, day_start=f"{_USUAL_START}:00"),
            )


def _tally(steps: pl.Series, name: str, remarks: Remarks) -> None:
    is_long = steps.abs() > LONGEST_STEP
    for way, goes in (("rises", steps > 0), ("falls", steps < 0)):
        remarks.tally(f"{way} in the {name}", (goes & ~is_long).sum())
        remarks.tally(f"long {way} in the {name}", (goes & is_long).sum())


def _steps_between_batches(name: str, remarks: Remarks) -> pl.Series:
    ends_before = Remembered.LAST_TIMES.of(name)
    latest = {tuple(row[:-1]): row[-1] for row in remarks.memory.get(ends_before, ())}
    steps = []
    for _, starts, ends in sorted(remarks.seen(f"edges in the {name}"), key=lambda edge: edge[0]):
        steps += [row[-1] - latest[row[:-1]] for row in starts if row[:-1] in latest]
        # A series that is not among a batch's last rows may have ended anywhere in it.
        for row in starts:
            latest.pop(row[:-1], None)
        latest |= {row[:-1]: row[-1] for row in ends}
    remarks.memory[ends_before] = [[*series, time] for series, time in latest.items()]
    return pl.Series(steps, dtype=pl.Int64)
