"""Ids that are not one for each order."""

import math
import re
from collections import Counter

from fincli.contract.answers import answer
from fincli.contract.findings import Finding, finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.profile import Profile, rows_by
from fincli.read.selection.where import condition_on
from fincli.read.vocabulary import roles

_PLACEHOLDERS = {"0", "-1"}
_OF_A_FILL_OR_PARTY = (
    "exec|trade|fill|match|seq|cl(ient)?ord|orig|acc|user|venue|msg|trans|contra(?!ct)|counterpart"
)
_NAMES_AN_ORDER = "perm|ticket|order.*(id|ref|no|num)"


def _free_columns(profile: Profile) -> dict[str, list[str]]:
    """Unused, with values that could be ids."""
    return {
        name: texts
        for name, texts in profile.unused.items()
        if not any(":" in text or re.fullmatch(r"-?\d+\.\d*[1-9]\d*", text) for text in texts)
        and not re.search(
            "qty|quantity|size|price|px|amount|fee|value|time|date", roles.plain(name)
        )
    }


def parted_orders(profile: Profile) -> Findings:
    """Another column has several orders' ids under one of this."""
    settings, ids = profile.settings, profile.values("order_id")
    if "order_id" in settings.col or "state" in profile.reading.roles:
        return
    orders = rows_by(ids, profile.values("sym"))
    for name, texts in _free_columns(profile).items():
        values_by_order = [{texts[row] for row in rows} for rows in orders]
        parted = [
            ids[rows[0]]
            for rows, values in zip(orders, values_by_order, strict=True)
            if len(values) > 1
        ]
        # An order's id is on all its rows and on no other's, unlike a fill's or an account's.
        if not parted or "" in texts or sum(map(len, values_by_order)) > len(set(texts)):
            continue
        whole = sum(
            len(rows) > 1 == len(values)
            for rows, values in zip(orders, values_by_order, strict=True)
        )
        plain, repeats = roles.plain(name), len(set(texts)) < len(texts)
        is_named = re.search(_NAMES_AN_ORDER, plain)
        is_placeholder = _PLACEHOLDERS.issuperset(parted)
        names_others = whole > 1 or (is_placeholder and len(orders) > 1)
        is_likely = is_named or (repeats and (names_others or plain.endswith("id")))
        if not re.search(_OF_A_FILL_OR_PARTY, plain) and is_likely and (is_placeholder or repeats):
            yield finding(
                "order-identity",
                f"the rows of order {parted[0]!r} differ in {name}, so they may be several orders",
                answer("parts them", col={"order_id": name}),
                answer("does not", col={"order_id": profile.reading.roles["order_id"]}),
            )
            return


def linked_orders(profile: Profile) -> Findings:
    """A column that is blank but for the ids of earlier orders."""
    settings, used = profile.settings, profile.reading.roles
    if "replaces" in settings.col or {"replaces", "client_replaces"} & {*used}:
        return
    ids, free = profile.values("order_id"), _free_columns(profile)
    for name, texts in free.items():
        links = [row for row, text in enumerate(texts) if text.strip("0") and text != ids[row]]
        if not links or set(texts) == {"0", "1"}:
            continue
        if "parent" in roles.plain(name) and (
            twice := _parents_beside_children(profile, name, ids)
        ):
            yield twice
            return
        if 0 in links:
            continue
        for column, known in {used["order_id"]: ids, **free}.items():
            first = {text: row for row, text in reversed(list(enumerate(known)))}
            earlier = [first.get(texts[row], row) for row in links]
            backward_links = sum(
                at < row and ids[at] != ids[row] for at, row in zip(earlier, links, strict=True)
            )
            is_of_orders = len(first) >= len(set(ids))
            if column != name and is_of_orders and backward_links >= 0.8 * len(links):
                joined = {"order_id": column} if known is not ids else {}
                yield finding(
                    "order-identity",
                    f"{name} holds the ids of earlier orders, so amendments or children count as "
                    "orders of their own",
                    answer("joins them", col=joined | {"replaces": name}),
                    answer("does not", col={"replaces": ""}),
                )
                return


def _filled(profile: Profile, ids: list[str]) -> Counter[str]:
    sizes: Counter[str] = Counter()
    for order, size in zip(ids, profile.values("fill_size"), strict=True):
        sizes[order] += size or 0
    return sizes


def _parents_beside_children(profile: Profile, name: str, ids: list[str]) -> Finding | None:
    """Orders whose fills add up to those of the orders that name them.

    This is for a column that is not read as `parent_id`, and so escapes `market/orders/parents.py`.
    """
    of_orders, of_children = _filled(profile, ids), _filled(profile, profile.unused[name])
    parents = [order for order in of_children if order and of_orders[order]]
    repeats = sum(math.isclose(of_orders[order], of_children[order]) for order in parents)
    if not repeats or 2 * repeats < len(parents):
        return None
    return finding(
        "order-identity",
        f"the orders that {name} names have the fills of their children too, which so count twice",
        answer("takes the parents", where=condition_on(name, "=", "")),
        answer("takes the children", where=condition_on(name, "<>", "")),
    )


JUDGES = [Judge("order-identity", judge, ("orders",)) for judge in (parted_orders, linked_orders)]
