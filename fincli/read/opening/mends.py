"""The settings under which a file is read once a run has found what to mend."""

from collections.abc import Collection, Iterable

from msgspec.structs import replace

from fincli.contract.findings import Finding
from fincli.read.vocabulary.settings import Settings

_SET_AS_FLAGS_ARE = ("bar_time", "sort_levels", "signed_sizes")


def standing(mends: Iterable[Finding], settings: Settings) -> tuple[Finding, ...]:
    """Those of this input that no flag undoes, as one may in a later run under --state."""
    return tuple(mend for mend in mends if mend.input == settings.aim and not settings.undoes(mend))


def mended(settings: Settings, columns: Collection[str]) -> Settings:
    """With each of its mends whose columns this file has."""
    mends = tuple(
        mend for mend in settings.mends if all(_has(columns, n) for n in _columns_of(mend))
    )
    settings = replace(settings, mends=mends)
    for change in (change for mend in mends for change in mend.fix):
        if change.option == "col":
            settings = replace(settings, col={change.key: str(change.value), **settings.col})
        elif change.option in _SET_AS_FLAGS_ARE:
            settings = replace(settings, **{change.option: change.value})
    return settings


def _columns_of(mend: Finding) -> set[str]:
    return {str(c.value) if c.option == "col" else c.key for c in mend.fix} - {""}


def _has(columns: Collection[str], name: str) -> bool:
    """A price may be one column over another."""
    return name in columns or all(term in columns for term in name.split(" / "))
