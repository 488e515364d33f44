"""Words that mark a row as a quote or as void. They are judged on every row of a run."""

import re

import polars as pl

from fincli.contract.answers import CONDITION, Change, answer
from fincli.contract.findings import Finding, finding
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Remembered
from fincli.errors import listing
from fincli.read.checks.check import Findings, Watcher
from fincli.read.columns.row_marks import KIND_IN
from fincli.read.selection.where import condition_on
from fincli.read.values import row_kinds as words
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.side_words import words_in

_MOST_KINDS = 100  # a column with more marks none
_KEEP, _EVERY_ROW = answer("keeps them", all_rows=True), answer("takes every row", layout="none")


class KindsOfRow(Watcher):
    def see(self, frame: pl.DataFrame, remarks: Remarks) -> None:
        columns = [name for name in frame.columns if name.startswith(KIND_IN)]
        price = next((name for name in ("price", "fill_price") if name in frame.columns), None)
        if not (columns and price):
            return
        if frame[price].has_nulls():  # a row with no price misleads nobody
            frame = frame.drop_nulls(price)
        for name in ("derived-rows", "not-trades"):
            spared = self.settings.allowed.symbols(name) if self.shape.has("sym") else []
            frame = frame.filter(~pl.col("sym").is_in(spared)) if spared else frame
        key = Remembered.ROW_KINDS.of(self.settings.name)
        for name in columns:
            values = frame[name].unique().drop_nulls().head(_MOST_KINDS)
            remarks.see(key, ((name.removeprefix(KIND_IN), value) for value in values))
        self._mend(self._by_column(remarks, set(remarks.seen(key))))

    def finish(self, remarks: Remarks) -> None:
        seen = remarks.seen(Remembered.ROW_KINDS.of(self.settings.name))
        self._mend(kinds := self._by_column(remarks, seen))  # by what several workers have seen
        if self.settings.is_main and seen:
            remarks.remembered(Remembered.ROW_KINDS, seen)
        for column, values in kinds.items():
            for doubt in self._unexplained(column, values, {v for c, v in seen if c == column}):
                remarks.add(doubt.of_input(self.settings.aim))

    def _by_column(self, remarks: Remarks, seen: set[tuple[str, str]]) -> dict[str, set[str]]:
        kinds: dict[str, set[str]] = {}
        earlier = remarks.memory.get(Remembered.ROW_KINDS, []) if self.settings.is_main else []
        for column, value in [*seen, *earlier]:
            kinds.setdefault(column, set()).add(value)
        return kinds

    @property
    def _of_trades(self) -> bool:
        return self.watched.needs.kind == "trades"

    def _mend(self, kinds: dict[str, set[str]]) -> None:
        for column, values in sorted(kinds.items()):
            mends = (self._mend_of(column, value, values) for value in sorted(values))
            self.mend(*filter(None, mends))

    def _mend_of(self, column: str, value: str, values: set[str]) -> Finding | None:
        rows, void = f"rows whose {column} is {value!r}", Change("void", value, column)
        if words.is_funding(column, value) or self._did_not_trade(column, value, values):
            text = f"{rows}, left out as no trades that stand"
            return finding("derived-rows", text, _KEEP, fix=(void,))
        is_quote = self._of_trades and roles.plain(value) in words.QUOTES and _has_trades(values)
        if is_quote and not re.search("cond|aggress|flag", roles.plain(column)):
            fix = void, Change("kind", "", column)
            return finding("not-trades", f"{rows}, left out as quotes", _EVERY_ROW, fix=fix)
        return None

    def _did_not_trade(self, column: str, value: str, values: set[str]) -> bool:
        """Beside a filled size, a status is the order's, and what it filled stands."""
        filled = (roles.candidates(r, self.watched.columns) for r in ("fill_size", "cum_size"))
        is_of_an_order = any(filled) and roles.plain(column).endswith(("status", "state"))
        is_void = words.is_cancelled(column, value) or words.is_unfilled(column, value, values)
        return self._of_trades and is_void and not is_of_an_order

    def _unexplained(self, column: str, values: set[str], new: set[str]) -> Findings:
        plain = {value: roles.plain(value) for value in new}
        others = {v for v in new if plain[v] in words.QUOTES | words.BOOK_CHANGES}
        if others and _has_trades(values) and self._of_trades:
            trade = min(value for value in values if roles.plain(value) in words.TRADES)
            yield finding(
                "not-trades/unsure",
                f"{column} ({listing(sorted(values), 5)}) marks quotes or order events among the "
                f"{self.settings.name}",
                answer("takes the trades alone", where=condition_on(column, "=", trade)),
                _EVERY_ROW,
            )
            return
        changes = [change for mend in self.settings.mends for change in mend.fix]
        known = {c.value for c in changes if c.option == "kind" and c.key == column}
        among_sides = self._of_trades and words.mixes_sides_with_others(values)
        for value in () if self.settings.all_rows else sorted(new - known):
            said = words_in(value)
            takes_back = words.names_a_kind(column) and said & words.REVERSALS and len(said) <= 2
            is_odd = known or (among_sides and said and not words.is_execution(value))
            if (takes_back and self._of_trades) or (is_odd and not said & words.OF_A_TRADE):
                why = (
                    "may take others back" if takes_back else "are of a kind that nothing explains"
                )
                yield finding(
                    "derived-rows/unsure",
                    f"rows whose {column} is {value!r} {why}, yet they count",
                    answer(
                        "leaves them out",
                        where=CONDITION if takes_back else condition_on(column, "<>", value),
                    ),
                    answer("keeps every row", all_rows=True),
                )


def _has_trades(values: set[str]) -> bool:
    return not words.TRADES.isdisjoint(map(roles.plain, values))
