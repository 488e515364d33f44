"""What fincli raises and warns with."""

import re
import textwrap
from collections.abc import Iterable
from difflib import get_close_matches

# Controls, and the marks that reverse the direction of what follows.
_UNPRINTABLE = "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"


class FincliError(Exception):
    """Any failure that fincli can explain. The message names the cause and the remedy."""

    exit_code = 1


class DataError(FincliError):
    """An input can't be read or understood, or an output can't be written."""

    def __init__(self, message: str = "", name: str = "") -> None:
        super().__init__(message)
        self.name = name  # of the first finding that stopped the run, if one did


class UsageError(FincliError):
    """An option is malformed, or does not go with another."""

    exit_code = 2


class FincliWarning(UserWarning):
    """Something in the data bears on the result, such as rows that were left out."""

    def __init__(self, message: str = "", name: str = "") -> None:
        super().__init__(message)
        self.name = name  # which `allow` takes


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest known word, or nothing."""
    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[close[0]]!r}?" if close else ""


def wrapped(text: str, width: int, indent: str = "") -> str:
    """Broken only at spaces, so that a flag or an id stays whole."""
    return textwrap.fill(
        text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def listing(names: Iterable[str], most: int = 40) -> str:
    """Names joined by commas, cut where a message would drown in them."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(name[:60] for name in names[:most]) + rest


def missing_extra(flag: str, extra: str) -> FincliError:
    library = {"plot": "matplotlib", "cluster": "distributed", "calendar": "exchange_calendars"}[
        extra
    ]
    return FincliError(
        f"{flag} needs the {extra!r} extra. In fincli's source folder run: pip install "
        f"'.[{extra}]'; or, anywhere: pip install {library}"
    )


def first_line(error: BaseException) -> str:
    """What a library's exception says, without its advice to programmers."""
    text = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return (text.strip().splitlines() or [type(error).__name__])[0][:300].rstrip(".")


def printable(text: str) -> str:
    """Text that a terminal shows and does not obey."""
    return re.sub(_UNPRINTABLE, lambda match: match[0].encode("unicode_escape").decode(), text)
