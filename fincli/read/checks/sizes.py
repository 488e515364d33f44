"""Sizes that are not those of single trades."""

from itertools import pairwise

from fincli.read.checks.sample import Sample

_RISES = 12  # sizes in random order would do that once in six billion files


def warn_if_cumulative(sample: Sample) -> None:
    """A size that never falls within an instrument, but to start afresh, is a total so far."""
    if sample.binder.settings.cumulative_size is not None or "size" not in sample.conversion.roles:
        return
    sizes, rises, restarts = sample.values("size"), 0, 0
    for rows in sample.instruments:
        for before, after in pairwise(size for row in rows if (size := sizes[row])):
            if before / 2 < after < before:
                return
            rises, restarts = rises + (after > before), restarts + (after < before)
    if rises >= _RISES * (1 + 2 * restarts):
        sample.binder.report.warn(
            f"{sample.conversion.roles['size']} never falls within an instrument, so it may be "
            "cumulative; --cumulative-size takes its differences, and --no-cumulative-size says "
            "that it is not"
        )
