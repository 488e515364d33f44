"""What each file of this folder declares. The table in the docs, and a test of each, come of it."""

from collections.abc import Callable, Mapping, Sequence

from msgspec import Struct

from fincli.read.checks.evidence.profile import Profile

Judges = Mapping[str, Sequence[Callable[[Profile], bool | None]]]  # by the kind of input


class Example(Struct, frozen=True, kw_only=True):
    command: str
    trips: str  # a file
    sound: str  # one much like it
    quotes: str = ""  # for the command's q.csv
    advice: str  # which the warning gives
    right: Mapping[str, Sequence[float]]  # columns of the result, once the advice is followed


class Check(Struct, frozen=True, kw_only=True):
    name: str
    finds: str
    why: str  # that gives a wrong number
    settled_by: str
    example: Example
    of_first_rows: Judges = {}
    # These judge further rows too, until they say that they have had their say.
    of_any_rows: Judges = {}
