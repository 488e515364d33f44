"""Ids that are not one for each order."""

import re
import shlex

from fincli.read.checks.check import Check, Example
from fincli.read.checks.evidence.profile import Profile, grouped
from fincli.read.vocabulary import roles

_PLACEHOLDERS = {"0", "-1"}
_OF_A_FILL_OR_PARTY = "exec|trade|fill|match|seq|cl(ient)?ord|orig|acc|user|venue|msg|trans"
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


def warn_if_parted(profile: Profile) -> bool:
    """Another column has several orders' ids under one of this."""
    settings, ids = profile.binder.settings, profile.values("order_id")
    if "order_id" in settings.col or "state" in profile.reading.roles:
        return False
    orders = grouped(range(len(ids)), list(zip(ids, profile.values("sym"), strict=True)))
    for name, texts in _free_columns(profile).items():
        own = [{texts[row] for row in rows} for rows in orders]
        parted = [ids[rows[0]] for rows, values in zip(orders, own, strict=True) if len(values) > 1]
        # An order's id is on all its rows and on no other's, unlike a fill's or an account's.
        if not parted or "" in texts or sum(map(len, own)) > len(set(texts)):
            continue
        whole = sum(len(rows) > 1 == len(values) for rows, values in zip(orders, own, strict=True))
        plain, repeats = roles.plain(name), len(set(texts)) < len(texts)
        is_named = re.search(_NAMES_AN_ORDER, plain)
        is_placeholder = _PLACEHOLDERS.issuperset(parted)
        names_others = whole > 1 or (is_placeholder and len(orders) > 1)
        is_likely = is_named or (repeats and (names_others or plain.endswith("id")))
        if not re.search(_OF_A_FILL_OR_PARTY, plain) and is_likely and (is_placeholder or repeats):
            flag, used = settings.col_flag("order_id"), profile.reading.roles["order_id"]
            profile.binder.remarks.report(
                CHECK.name,
                f"the rows of order {parted[0]!r} differ in {name}, so they may be several orders; "
                f"{flag}={shlex.quote(name)} parts them, and {flag}={shlex.quote(used)} does not",
            )
            return True
    return False


def warn_if_linked(profile: Profile) -> bool:
    """A column that is blank but for the ids of earlier orders."""
    settings, used = profile.binder.settings, profile.reading.roles
    if "replaces" in settings.col or {"replaces", "client_replaces"} & {*used}:
        return False
    ids, free = profile.values("order_id"), _free_columns(profile)
    for name, texts in free.items():
        links = [row for row, text in enumerate(texts) if text.strip("0") and text != ids[row]]
        if not links or 0 in links or set(texts) == {"0", "1"}:
            continue
        for column, known in {used["order_id"]: ids, **free}.items():
            first = {text: row for row, text in reversed(list(enumerate(known)))}
            earlier = [first.get(texts[row], row) for row in links]
            found = sum(
                at < row and ids[at] != ids[row] for at, row in zip(earlier, links, strict=True)
            )
            is_of_orders = len(first) >= len(set(ids))
            if column != name and is_of_orders and found >= 0.8 * len(links):
                flag = settings.col_flag
                own = "" if known is ids else f"{flag('order_id')}={shlex.quote(column)} "
                profile.binder.remarks.report(
                    CHECK.name,
                    f"{name} holds the ids of earlier orders, so amendments or children count as "
                    f"orders of their own; {own}{flag('replaces')}={shlex.quote(name)} joins them, "
                    f"and {flag('replaces')}= does not",
                )
                return True
    return False


CHECK = Check(
    name="order-identity",
    finds="An unused column of ids parts an order's rows, or holds an earlier order's id; or one "
    "id has fills on several days",
    why="several orders count as one, or one as several",
    settled_by="`--col order_id=`, or `--col replaces=`",
    example=Example(
        command="num-spreads --quotes q.csv",
        trips="""
            time,order_id,side,price,size,permId
            10:00,0,buy,10,1,91
            10:01,0,buy,10,2,91
            10:02,0,buy,11,4,92
        """,
        sound="""
            time,order_id,side,price,size,permId
            10:00,1,buy,10,1,91
            10:01,1,buy,10,2,91
            10:02,2,buy,11,4,92
        """,
        quotes="""
            time,bid,ask
            09:59,9,11
        """,
        advice="--col order_id=permId",
        right={"filled": [3, 4]},
    ),
    of_first_rows={"orders": [warn_if_parted, warn_if_linked]},
)
