"""An answer to a finding is a change of settings. Its flags are printed from that."""

import dataclasses
import shlex
from collections.abc import Mapping
from typing import Any, TypeVar

from msgspec import Struct

from fincli.declarations import units
from fincli.declarations.options import INPUT_NAMES, LAYOUTS_OF_BOOKS, SIDE_TABLES, Options, flag_of

T = TypeVar("T", bound=Options)

# Values that the user fills in. An answer that has one can't be tried.
NAME, NUMBER, CONDITION, TIME, SPAN, ZONE = BLANKS = ("NAME", "N", "SQL", "TIME", "SPAN", "ZONE")
_FOR_ONE_INPUT = ("layout", "input_tz", "lot_size", "price_scale", "time_format", "time_unit")


class Change(Struct, frozen=True, order=True):
    option: str  # as Python spells it
    value: str | bool
    key: str = ""  # such as the role that `col` gives a column

    def aimed(self, input_name: str) -> "Change":
        """For an input other than the main one."""
        if self.option == "where":
            return Change(f"{input_name}_where", self.value)
        if self.option == "col" and "." not in self.key:
            return Change(self.option, self.value, f"{input_name}.{self.key}")
        if self.option in _FOR_ONE_INPUT and not self.key and self.value not in LAYOUTS_OF_BOOKS:
            return Change(self.option, self.value, input_name)
        return self

    @property
    def typed(self) -> str:
        """As it is pasted into a shell."""
        flag = flag_of(self.option)
        if isinstance(self.value, bool):
            return flag if self.value else f"--no-{flag[2:]}"
        return f"{flag} {self.key and self.key + '='}{self._quoted(self.value)}"

    def _quoted(self, text: str) -> str:
        """SQL has single quotes, which read better inside double ones."""
        if self.option.endswith("where") and text not in BLANKS and not set(text) & set("$`\\!"):
            return '"' + text.replace('"', '\\"') + '"'
        return text and shlex.quote(text)

    def made_to(self, given: Any) -> Any:
        """The option's value, had this flag been added to the command line."""
        if self.option.endswith("where"):
            return f"({given}) and ({self.value})" if given else self.value
        if self.option not in ("col", "allow", "multiplier", *_FOR_ONE_INPUT):
            return self.value
        items = [given] if self.option == "col" and isinstance(given, str) else units.items(given)
        if self.option in _FOR_ONE_INPUT and not self.key:
            items = [item for item in items if item.partition("=")[0] in INPUT_NAMES + SIDE_TABLES]
        return [*items, f"{self.key and self.key + '='}{self.value}"]


class Answer(Struct, frozen=True, order=True):
    """With no changes, it is a remedy that no flag gives, such as fetching a missing file."""

    effect: str
    changes: tuple[Change, ...] = ()

    def __str__(self) -> str:
        return f"{self.typed} {self.effect}".strip()

    @property
    def typed(self) -> str:
        return " ".join(change.typed for change in self.changes)

    @property
    def can_be_tried(self) -> bool:
        return bool(self.changes) and all(change.value not in BLANKS for change in self.changes)

    def aimed(self, input_name: str) -> "Answer":
        return Answer(self.effect, tuple(change.aimed(input_name) for change in self.changes))

    def applied(self, options: T) -> T:
        for change in self.changes:
            value = change.made_to(getattr(options, change.option))
            options = dataclasses.replace(options, **{change.option: value})
        return options


def changes(**settings: str | bool | Mapping[str, str]) -> tuple[Change, ...]:
    """A mapping gives a change for each key: `col={"size": "qty"}`."""
    return tuple(
        Change(option, value, key)
        for option, given in settings.items()
        for key, value in (given.items() if isinstance(given, Mapping) else [("", given)])
    )


def answer(effect: str, /, **settings: str | bool | Mapping[str, str]) -> Answer:
    """`effect` follows the flags in a sentence: `answer("keeps them", all_rows=True)`."""
    return Answer(effect, changes(**settings))
