"""Sizes that are not those of single trades."""

from itertools import pairwise

from fincli.read.checks.further_rows import has_further_rows, of_few_instruments
from fincli.read.checks.sample import Sample

_RISES = 12  # sizes in random order would do that once in six billion files


def _is_cumulative(sample: Sample) -> bool | None:
    """None if the sizes change too seldom to tell."""
    sizes, rises, restarts = sample.values("size"), 0, 0
    for rows in sample.instruments:
        for before, after in pairwise(size for row in rows if (size := sizes[row])):
            if before / 2 < after < before:
                return False
            rises, restarts = rises + (after > before), restarts + (after < before)
    if rises >= _RISES * (1 + 2 * restarts):
        return True
    return False if restarts > 2 else None


def warn_if_cumulative(sample: Sample) -> None:
    """A size that never falls within an instrument, but to start afresh, is a total so far."""
    column = sample.conversion.roles.get("size")
    if sample.binder.settings.cumulative_size is not None or column is None:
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
            f"{column} never falls within an instrument, so it may be cumulative; "
            "--cumulative-size takes its differences, and --no-cumulative-size says that it is not"
        )
