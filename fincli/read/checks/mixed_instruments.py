"""Several instruments that would be taken for one."""

import re
from statistics import median

from fincli.contract.answers import answer
from fincli.contract.findings import Finding, finding
from fincli.read.checks.check import Findings, Judge
from fincli.read.checks.evidence.price_levels import far_levels, named_by_files
from fincli.read.checks.evidence.price_moves import PriceMoves
from fincli.read.checks.profile import Profile
from fincli.read.vocabulary import roles

_PART_OF_A_CONTRACT = (
    r"strike(price|px|pr)?|exp(iry|iration|ire)?(date|dt)?|ex(p?date|piry)|right|tenor|"
    r"maturity(date|dt|monthyear)?|"
    r"(put|call)(or)?(put|call)|cpflag|opt(ion)?typ(e)?|(contract|delivery)month"
)
_VAGUE_SYMBOLS = ("name", "market", "underlying")
_MAY_NAME_A_PART = ("currency", "ccy", "contract", "suffix", "shareclass", "series", "baseasset")
_RIGHTS = ({"call", "put"}, {"calls", "puts"}, {"ce", "pe"})
_LEAST_JUMPS = 4
_JUMPS = "prices jump whenever that changes"


def pooled_instruments(profile: Profile) -> Findings:
    """Jumps go before calls and puts, since they find a strike under any name too."""
    if profile.is_pooled_on_purpose:
        return []
    moves, mixed = PriceMoves(profile), None
    if profile.reading.needs.kind != "orders":  # which are too few for their jumps to tell
        mixed = _by_names(profile, moves, rights_suffice=False) or _by_jumps(profile, moves)
    return filter(None, [mixed or _by_names(profile, moves, rights_suffice=True)])


def _by_names(profile: Profile, moves: PriceMoves, *, rights_suffice: bool) -> Finding | None:
    """A strike, or calls and puts, have one meaning. Other names must show in the prices too."""
    vague = _MAY_NAME_A_PART + (() if "sym" in profile.reading.roles else _VAGUE_SYMBOLS)
    named = [
        name
        for name in profile.unused
        if re.fullmatch(_PART_OF_A_CONTRACT, roles.plain(name)) or roles.plain(name) in vague
    ]
    names = [n for n, texts in profile.unused.items() if n in named or _holds_rights(n, texts)]
    tried = names if rights_suffice else named
    varying = [name for name in tried if _tells_apart(profile, moves, name)]
    if not varying:
        return None
    # The first rows may all be of one expiry.
    parts = [name for name in names if name in varying or roles.plain(name) not in vague]
    return _parted_by(profile, parts, "by its name and its prices")


def _by_jumps(profile: Profile, moves: PriceMoves) -> Finding | None:
    if not moves.jumps:
        return None
    are_many = len(moves.jumps) >= max(_LEAST_JUMPS, len(moves.steps) // 20)
    if are_many and (names := moves.columns_of_jumps()):
        is_a_bounce = moves.is_a_bounce(names, moves.usual_jump)
        return None if is_a_bounce else _parted_by(profile, names, _JUMPS)
    if (name := moves.column_of_blocks()) is not None:
        return _parted_by(profile, [name], _JUMPS)
    return far_levels(profile, moves.prices, moves.series) if are_many else None


def _holds_rights(name: str, texts: list[str]) -> bool:
    """C and P are also the codes of venues and capacities, so the name must fit as well."""
    words = {text.lower() for text in set(texts)} - {"", "stock", "etf", "future"}
    fits = re.fullmatch("cp|pc|.*typ(e)?|kind", roles.plain(name)) and "acc" not in name.lower()
    return words in _RIGHTS or bool(fits and words == {"c", "p"})


def _tells_apart(profile: Profile, moves: PriceMoves, name: str) -> bool:
    texts, is_strike = profile.unused[name], roles.plain(name).startswith("strike")
    if is_strike and _is_beside_its_underlying(moves, texts):
        return True
    if all(len({texts[row] for row in rows} - {""}) < 2 for rows in profile.instruments):
        return False
    are_rights = {text.lower() for text in texts} - {""} in _RIGHTS
    return is_strike or are_rights or moves.are_wider_across(name)


def _is_beside_its_underlying(moves: PriceMoves, strikes: list[str]) -> bool:
    """Rows with no strike cost far more. In a log, they may be an option's later events."""
    for rows in moves.series:
        options = [moves.prices[row] for row in rows if strikes[row]]
        others = [moves.prices[row] for row in rows if not strikes[row]]
        if options and others and min(others) > 2 * median(options):
            return True
    return False


def _parted_by(profile: Profile, names: list[str], evidence: str) -> Finding:
    sym, keys = profile.reading.roles.get("sym"), profile.keys(names)
    mixed = [rows for rows in profile.instruments if len({keys[row] for row in rows}) > 1]
    symbol = profile.symbol_at(mixed[0][0]) if len(mixed) == 1 else ""
    return finding(
        "mixed-instruments",
        f"{' and '.join(names)} may tell instruments apart in the {profile.settings.name} "
        f"({evidence}), yet their rows are taken together{symbol and f' as {symbol}'}",
        answer("parts them", col={"sym": "+".join([*filter(None, [sym]), *names])}),
        symbol=symbol,
    )


JUDGES = [
    Judge("mixed-instruments", pooled_instruments, ("trades", "quotes", "orders"), "further"),
    Judge("mixed-instruments", named_by_files, ("trades", "quotes"), is_of_columns=True),
]
