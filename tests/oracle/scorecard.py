"""The scorecard, order by order, from a regression with a column for each group."""

from math import sqrt

import numpy as np
from scipy.stats import t


def _summary(orders):
    """The weighted mean of the adjusted costs, its HC3 variance, and the mean difficulty."""
    whole = sum(order["value"] for order in orders)
    mean = sum(order["value"] * order["adjusted"] for order in orders) / whole
    variance = sum(
        (order["value"] * (order["adjusted"] - mean) / (whole - order["value"] or 1)) ** 2
        for order in orders
    )
    return mean, variance, sum(order["value"] * order["terms"] for order in orders) / whole


def scorecard(orders):
    """Each order has a `group`, `value`, `cost` in bps, and `terms` of difficulty."""
    names = sorted({order["group"] for order in orders})
    x = np.array([[*o["terms"], *(o["group"] == name for name in names)] for o in orders], float)
    y, count = np.array([order["cost"] for order in orders]), len(orders[0]["terms"])
    inverse = np.linalg.inv(x.T @ x)
    fit = inverse @ x.T @ y
    middle = x.T @ np.diag((y - x @ fit) ** 2) @ x
    doubt = (inverse @ middle @ inverse)[:count, :count] * len(y) / (len(y) - len(fit))
    usual = np.average(x[:, :count], axis=0, weights=[order["value"] for order in orders])
    orders = [order | {"terms": order["terms"] - usual} for order in orders]
    orders = [o | {"adjusted": o["cost"] - o["terms"] @ fit[:count]} for o in orders]

    def verdict(name, worse):
        ours = [order for order in orders if order["group"] == name]
        theirs = [order for order in orders if order["group"] not in (name, *worse)]
        if (fewest := min(len(ours), len(theirs))) < 5:
            return None
        (mean, variance, terms), (rival, its_variance, its_terms) = map(_summary, (ours, theirs))
        error = sqrt(variance + its_variance + (terms - its_terms) @ doubt @ (terms - its_terms))
        if 2 * t.sf(abs(mean - rival) / error, fewest - 1) < 0.05 / len(names):
            return "worse" if mean > rival else "better"
        return None

    worse = []
    while added := [n for n in names if n not in worse and verdict(n, worse) == "worse"]:
        worse += added
    for name in names:
        ours = [order for order in orders if order["group"] == name]
        mean, variance, terms = _summary(ours)
        reach = t.ppf(0.975, len(ours) - 1) * sqrt(variance + terms @ doubt @ terms)
        yield {
            "cost_bps": np.average([o["cost"] for o in ours], weights=[o["value"] for o in ours]),
            "adjusted_bps": mean,
            "low": mean - reach if len(ours) >= 5 else None,
            "high": mean + reach if len(ours) >= 5 else None,
            "verdict": "worse" if name in worse else verdict(name, worse),
        }
