"""An SQL condition on rows, and what its text tells of its columns. It knows no file."""

import re
from collections.abc import Iterator
from functools import cached_property

import polars as pl
from msgspec import Struct
from msgspec.structs import replace

from fincli.contract.clock import Clock
from fincli.errors import UsageError, first_line
from fincli.read.values.times.spellings import parse_stamp

BEYOND_FLOATS = r"\d{16,}"
_ACROSS_ROWS = (
    r"(?i)\bselect\b|"
    r"\b(avg|sum|min|max|count|median|first|last|std\w*|var\w*|quantile\w*|over)\s*\("
)
_QUOTED_BOUND = r"(?i)((?:<=|>=|<|(?<!<)>|\bbetween|\band)\s*)'(-?\d+\.?\d*)'"
_QUOTED_DATE = r"'(\w+[-/.]\w+[-/.]\d+(?:[ TD][\d:.]+)?)'"
_ON_TEXT = r"(?i)\b(i?like|substr\w*|left|right|starts_with)\b"
_ARITHMETIC = rf'[\w")]\s*[-+*%]\s*[\w"(]|{BEYOND_FLOATS}'
_COMPARED_WITH_NUMBER = r'(?i)(?<!\w){}"?\s*([<>=!]+|(not\s+)?(between|in\s*\())\s*-?\d'
_BESIDE_A_BIT_OPERATOR = r'(?<!\w){0}"?\s*(&|\|(?!\|))|(&|(?<!\|)\||bit_\w+\()\s*"?{0}(?!\w)'
# Polars panics at these, and Rust's own lines would print before our error.
_NULL_IN_ARITHMETIC = r"(?i)[-+*/%&^]\s*\(*\s*null\b|(?<!is )(?<!not )\bnull\s*[-+*/%&^]"
_PLACES_IN_TEXT = (
    r"(?i)\b(?:substr\w*|left|right)\s*\((?:[^(),]|\([^()]*\))*?"
    r"(?:,|\bfrom\b|\bfor\b)((?:[^()]|\([^()]*\))*)\)"
)
_TOKEN = r"""(?s)'[^']*'|"[^"]*"|`[^`]*`|--[^\n]*|/\*.*?\*/|\w+|."""
_LONGEST_CHAIN = 16


class Condition(Struct, frozen=True, dict=True):
    flag: str
    typed: str
    sql: str  # as Polars takes it
    names: tuple[str, ...] = ()  # of its columns, as they were typed

    @cached_property
    def code(self) -> str:
        """Without its quoted texts."""
        return re.sub("'[^']*'", "''", self.sql)

    @property
    def needs_decimals(self) -> bool:
        """So that `ask - bid = 0.01` holds. Decimals are slower, and would round a quotient."""
        return bool(re.search(_ARITHMETIC, self.code)) and "/" not in self.code

    @property
    def tests_for_null(self) -> bool:
        return bool(re.search(r"(?i)\b(null|coalesce)\b", self.sql))

    @property
    def compares_dates(self) -> bool:
        return bool(re.search(_QUOTED_DATE, self.sql)) and not re.search(_ON_TEXT, self.sql)

    def compares_with_number(self, name: str) -> bool:
        return bool(re.search(_COMPARED_WITH_NUMBER.format(re.escape(name)), self.code))

    def takes_bits_of(self, name: str) -> bool:
        return bool(re.search(_BESIDE_A_BIT_OPERATOR.format(re.escape(name)), self.code))

    def takes_as_place_in_text(self, name: str) -> bool:
        places = " ".join(re.findall(_PLACES_IN_TEXT, self.code))
        is_among = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", places)
        return bool(is_among) and "length" not in places.lower()

    def with_iso_dates(self, day_first: bool | None) -> "Condition":
        def iso(quoted: re.Match[str]) -> str:
            if not (stamp := parse_stamp(quoted[1], day_first)):
                return quoted[0]
            return f"'{Clock().spell(stamp.ns).removesuffix('T00:00:00')}'"

        return replace(self, sql=re.sub(_QUOTED_DATE, iso, self.sql))

    def evaluate(self, frame: pl.DataFrame) -> pl.Series:
        """Raises a PolarsError where the columns' types don't fit."""
        try:
            return frame.sql(f'SELECT *, ({self.sql}\n) AS "~verdict" FROM self')["~verdict"]
        except pl.exceptions.PanicException:  # how Polars meets some arguments of a wrong type
            raise self.unusable("a function is given a value of the wrong type") from None

    def unusable(self, why: str) -> UsageError:
        return UsageError(
            f"{self.flag} {self.typed!r} can't be used: {why}. Write SQL such as \"size >= 100 and "
            "cond <> 'Z'\", with double quotes around a column name that has spaces."
        )


def parse_condition(typed: str, flag: str = "--where") -> Condition:
    if not isinstance(typed, str):
        raise UsageError(
            f"{flag[2:]} must be SQL text. To use an expression, filter the frame first."
        )
    # As text, '9' would be more than '50'.
    sql = re.sub(_QUOTED_BOUND, r"\1\2", _without_hex_and_shifts(typed))
    condition = Condition(flag, typed, _regrouped(sql))
    if re.search(_NULL_IN_ARITHMETIC, condition.code):
        raise condition.unusable("arithmetic on null is always null; test for it with is null")
    try:
        names = pl.sql_expr(condition.sql).meta.root_names()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise condition.unusable(first_line(error)) from None
    if re.search(_ACROSS_ROWS, condition.code):
        raise condition.unusable("it must judge each row by itself")
    if date := re.search(r"\b\d{4}[-/]\d\d[-/]\d\d\b", condition.code):
        raise condition.unusable(f"a date needs single quotes, as in '{date[0]}'")
    return replace(condition, names=tuple(dict.fromkeys(names)))


def _without_hex_and_shifts(sql: str) -> str:
    """Hexadecimal numbers and shifts go with bit operators, and Polars lacks them."""

    def plain(code: str) -> str:
        code = re.sub(r"\b0x[0-9a-fA-F]{1,32}\b", lambda match: str(int(match[0], 16)), code)
        code = re.sub(r"\b(\d{1,39})\s*<<\s*(\d\d?)\b", lambda m: str(int(m[1]) << int(m[2])), code)
        return re.sub(
            r'(\w+|"[^"]+")\s*>>\s*(\d\d?)\b', lambda m: f"(({m[1]} | 0) // {2 ** int(m[2])})", code
        )

    parts = re.split("('[^']*')", sql)
    return "".join(part if number % 2 else plain(part) for number, part in enumerate(parts))


def _regrouped(sql: str) -> str:
    """With long chains of OR or AND in brackets by halves. Polars' time is cubic in their depth."""
    levels: list[list[str]] = [[]]
    for token in re.findall(_TOKEN, sql):
        if token == "(":
            levels.append([])
        elif token == ")" and levels[1:]:
            inner = _chained(levels.pop())
            levels[-1].append(f"({inner})")
        else:
            levels[-1].append(token)
    return "(".join(map(_chained, levels))


def _chained(tokens: list[str]) -> str:
    if not {",", "case", "as", "xor"}.isdisjoint(map(str.lower, tokens)):  # more than one condition
        return "".join(tokens)
    alternatives = (map("".join, _split(terms, "and")) for terms in _split(tokens, "or"))
    return _halved([_halved(list(terms), "and") for terms in alternatives], "or")


def _split(tokens: list[str], operator: str) -> Iterator[list[str]]:
    start, is_in_between = 0, False
    for at, word in enumerate(map(str.lower, tokens)):
        if word == operator and not is_in_between:
            yield tokens[start:at]
            start = at + 1
        is_in_between = word == "between" or (is_in_between and word != "and")
    yield tokens[start:]


def _halved(terms: list[str], operator: str) -> str:
    if len(terms) <= _LONGEST_CHAIN:
        return operator.join(terms)
    halves = terms[: len(terms) // 2], terms[len(terms) // 2 :]
    return operator.join(f"({_halved(half, operator)}\n)" for half in halves)
