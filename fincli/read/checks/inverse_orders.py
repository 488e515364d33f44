"""Orders and executions in inverse contracts, as their coins or their symbols show."""

import math
import re
from collections.abc import Mapping
from statistics import median

from fincli.contract.answers import answer, changes
from fincli.contract.findings import finding
from fincli.errors import listing
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.money_mismatch import money_mismatch
from fincli.read.checks.profile import Profile, rows_by
from fincli.read.columns.money_sums import Numbers, complete_rows, spread, suggests
from fincli.read.vendors import inverse
from fincli.read.vocabulary import roles

_NAME = "inverse-contract"
_MAY_BE_COINS = "coin|base|btc|xbt|eth|notional|value|cost|amount"
_FACES = (1, 10, 100)
_ROUNDING = 2e-3  # of coins that are stated to eight decimals


def _face_by_coins(rows: list[tuple[float, ...]], *, is_likely: bool) -> int:
    """Of rows of a price, a size and coins: the money that each unit of size is, or else 0."""
    faces = [price * coins / size for price, size, coins in rows]
    if not faces or not (is_likely or 4 * spread(faces) < spread([row[0] for row in rows])):
        return 0
    return next((f for f in _FACES if abs(median(faces) / f - 1) + spread(faces) < _ROUNDING), 0)


def _face_of(
    profile: Profile, symbol: str, terms: tuple[Numbers, Numbers], others: Mapping[str, Numbers]
) -> int:
    """0 for a linear instrument."""
    is_likely = any(venue.is_inverse(symbol) for venue in inverse.VENUES)
    for name, numbers in others.items():
        rows, is_of_bitmex = complete_rows(*terms, numbers), roles.plain(name) == "homenotional"
        if re.search(_MAY_BE_COINS, roles.plain(name)) and (
            face := _face_by_coins(rows, is_likely=is_likely or is_of_bitmex)
        ):
            return 0 if face == 1 and _will_count_coins(profile, is_likely=is_likely) else face
    for numbers in (numbers for name, numbers in others.items() if suggests(name, "money")):
        rows = complete_rows(*terms, numbers)
        if rows and all(math.isclose(p * s, money, rel_tol=_ROUNDING) for p, s, money in rows):
            return 0
    return inverse.face_by_symbol(symbol, [size for (size,) in complete_rows(terms[1])])


def _will_count_coins(profile: Profile, *, is_likely: bool) -> bool:
    """`money-mismatch` makes coins the size, which serves unless they are signed.

    Nor does it where a quantity counts contracts.
    """
    fixes = (change for mismatch in money_mismatch(profile) for change in mismatch.fix)
    coins = next((str(change.value) for change in fixes if change.key == "fill_size"), None)
    if coins is None or any((number or 0) < 0 for number in profile.numbers(coins)):
        return False
    if profile.reading.needs.kind == "fills":
        return not is_likely
    rows = complete_rows(profile.values("quantity"), profile.values("fill_size"))
    return not rows or any(quantity < size for quantity, size in rows)


def inverse_orders(profile: Profile) -> Findings:
    used, settings, needs = profile.reading.roles, profile.settings, profile.reading.needs
    if needs.kind == "trades":
        is_open = profile.layout.name == "fix" and settings.is_main and "size" not in settings.col
    else:
        is_open = "order_id" in used and not needs.unselected
    if not is_open or "sym" not in used or settings.is_mended("faces"):
        return
    price = next((used[r] for r in ("price", "fill_price", "avg_price") if r in used), None)
    size = next((used[r] for r in ("size", "fill_size", "cum_size", "quantity") if r in used), None)
    if size is None:
        return
    named = (
        n
        for n in profile.unused
        if re.search(_MAY_BE_COINS, roles.plain(n)) or suggests(n, "money")
    )
    others = {name: profile.numbers(name) for name in named} if price else {}
    symbols = [symbol or "" for symbol in profile.values("sym")]
    if not (others or any(map(inverse.may_be_inverse, set(symbols)))):
        return
    sizes = profile.numbers(size)
    prices, faces = profile.numbers(price) if price else sizes, {}
    for rows in rows_by(symbols):
        terms = [prices[row] for row in rows], [sizes[row] for row in rows]
        beside = {name: [numbers[row] for row in rows] for name, numbers in others.items()}
        faces[symbols[rows[0]]] = _face_of(profile, symbols[rows[0]], terms, beside)
    if named_inverse := sorted(symbol for symbol, face in faces.items() if face):
        text = (
            f"rows among which {listing(named_inverse, 5)} was taken for an inverse contract, "
            "whose sizes are money, and whose prices are weighted by coins"
        )
        undo = answer("takes the sizes for coins", allow=_NAME)
        yield finding(_NAME, text, undo, fix=changes(faces=inverse.spelt(faces)))


JUDGES = [
    Judge(_NAME, inverse_orders, ("trades", "orders", "fills"), "further", is_of_columns=True)
]
