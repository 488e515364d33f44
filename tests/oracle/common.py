"""The rules for numbers by brute force, on dicts of Fractions. Times are whole seconds."""

from fractions import Fraction

DAY = 86_400


def divide(top, bottom):
    return None if top is None or not bottom else Fraction(top) / bottom


def mean(values, weights=None):
    weights = [1] * len(values) if weights is None else weights
    pairs = [(v, w) for v, w in zip(values, weights, strict=True) if v is not None]
    return divide(sum(v * w for v, w in pairs), sum(w for _, w in pairs))


def group_of(row, by):
    return tuple(row[key] for key in by)


def in_order(rows, by):
    """The rows as given, unless some group's times go backwards."""
    backwards = any(
        group_of(a, by) == group_of(b, by) and a["time"] > b["time"]
        for at, a in enumerate(rows)
        for b in rows[at:]
    )
    return sorted(rows, key=lambda row: row["time"]) if backwards else rows


def bucket_of(row, window):
    return row["time"] // window * window if window else None


def buckets(rows, by, window):
    """For each group and bucket in order: the labels of its result, and its rows."""
    found = {}
    for row in rows:
        found.setdefault((group_of(row, by), bucket_of(row, window) or 0), []).append(row)
    for (group, start), members in sorted(found.items(), key=lambda item: item[0]):
        yield dict(zip(by, group, strict=True)) | ({"time": start} if window else {}), members


def mean_over_time(rows, value, members, start=None, window=None, series=("sym",)):
    """Each of `rows` holds until its series' next row that day. Failing that, the plain mean."""
    values, seconds = [], []
    for at, row in enumerate(rows):
        after = next(
            (r for r in rows[at + 1 :] if group_of(r, series) == group_of(row, series)), None
        )
        if after and after["time"] // DAY == row["time"] // DAY:
            since, until = row["time"], after["time"]
            if window:
                since, until = max(since, start), min(until, start + window)
            values.append(row[value])
            seconds.append(max(0, until - since))
    weighted = mean(values, seconds)
    return mean([row[value] for row in members]) if weighted is None else weighted
