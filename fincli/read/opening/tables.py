"""Opening a file as a table, and finding the vendor's layout that it follows."""

import re
from collections.abc import Sequence

from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.errors import DataError, listing
from fincli.read.columns.ohlcv import with_bar_columns
from fincli.read.columns.order_money import derive_sums
from fincli.read.formats import open_format
from fincli.read.formats.columnar import Columnar, open_in_place
from fincli.read.formats.delimited import Delimited
from fincli.read.formats.dialect import Dialect
from fincli.read.formats.json_envelopes import out_of_envelopes
from fincli.read.formats.json_lines import JsonLines
from fincli.read.formats.messages import Messages
from fincli.read.formats.table import Content, Table
from fincli.read.opening import feeds
from fincli.read.sources import remote
from fincli.read.sources.files import File, Scratch, downloaded
from fincli.read.values.joined import join_columns
from fincli.read.vendors import OWN_NAMES, layouts
from fincli.read.vendors.heading_zones import zone_in_heading
from fincli.read.vocabulary import roles
from fincli.read.vocabulary.layout import PLAIN, Layout
from fincli.read.vocabulary.settings import Settings


def _open_content(
    file: File, settings: Settings, scratch: Scratch, remarks: Remarks
) -> Table | Content:
    if file.frame is not None:
        return Columnar(file, file.frame)
    if remote.is_url(file.path):
        if (table := open_in_place(file)) is not None:
            return table
        file = downloaded(file, scratch)
    return feeds.content_of(file, settings, scratch, remarks)


def _as_table(content: Content) -> Table | None:
    if (feed := feeds.feed_of(content)) is None:
        return open_format(content)
    shared = content.settings.capture
    return Messages(content, feed, shared[1] if shared else feeds.capture_of([content]))


def open_table(
    file: File, settings: Settings, scratch: Scratch, remarks: Remarks
) -> tuple[Table, Layout] | None:
    """None for a file that has nothing in it, not even a header."""
    opened = _open_content(file, settings, scratch, remarks)
    unsupported = feeds.unsupported_in(opened) if isinstance(opened, Content) else None
    if (table := _as_table(opened) if isinstance(opened, Content) else opened) is None:
        return None
    layout = None
    if isinstance(opened, Content) and type(table) is JsonLines and not unsupported:
        is_plain = _by_header(
            file, list(table.schema), replace(settings, saved_layout=None)
        ).is_plain
        table = out_of_envelopes(table, opened) if is_plain else table
    if isinstance(table, Messages):
        layout = _by_header(file, list(table.schema), replace(settings, layout=table.feed.name))
    if isinstance(table, Delimited) and (table.dialect.header is None or settings.names):
        layout = _without_header(file, table.dialect, settings)
        table = table.named(_names(file, table.dialect, layout, settings))
    layout = layout or _by_header(file, list(table.schema), settings)
    if isinstance(table, Delimited) and layout.header_row and layout.names and not settings.names:
        table = table.misheaded(list(layout.names))
    table.label(file.hive_parts)
    facts = (facts_in_name(file, layout) or {}).items()
    table.label(
        {r: v for r, v in facts if r not in roles.ROLES or not roles.candidates(r, table.schema)}
    )
    join_columns(table, settings)
    derive_sums(table, settings)
    layout = layout.refine(layout, table, remarks) if layout.refine else layout
    if unsupported and isinstance(opened, Content):
        layout = feeds.refusing(layout, table, opened, unsupported)
    return table, _fitted(with_bar_columns(layout, table, settings), table, settings)


def _fitted(layout: Layout, table: Table, settings: Settings) -> Layout:
    if layout.cased:
        present = {r: tuple(n for n in c if n in table.schema) for r, c in layout.columns.items()}
        columns = {
            role: names for role, names in present.items() if names or not layout.columns[role]
        }
        layout = replace(layout, columns=columns)
    if settings.cumulative_size and layout.total_size:
        layout = layout.with_columns(size=layout.total_size)
    # Times without a zone are taken to be in that of --tz, unless their heading says otherwise.
    if settings.tz and not layout.zone and settings.layout != PLAIN.name:
        named = settings.col.get("time")
        times = (
            roles.named(named, table.schema) if named else roles.candidates("time", table.schema)
        )
        if times and (zone := zone_in_heading(times[0])):
            layout = replace(layout, zone=zone)
    return layout


def facts_in_name(file: File, layout: Layout) -> dict[str, str] | None:
    """The symbol or date in a file's name or its archive's; None if neither is the vendor's."""
    if not layout.file_name:
        return None
    matches = [m for name in reversed(file.base_names) if (m := re.match(layout.file_name, name))]
    facts = {role: value for m in matches for role, value in m.groupdict().items() if value}
    return facts if matches else None


def _eligible(settings: Settings) -> list[Layout]:
    named = settings.layout or settings.saved_layout
    return [layout for layout in layouts() if named in (None, layout.name)]


def _has_header(layout: Layout, columns: Sequence[str], present: set[str]) -> bool:
    if layout.header_row:
        return bool(re.fullmatch(layout.header_row, ",".join(map(str.strip, columns))))
    # Punctuation counts where it is all that marks a layout: <BID> is not bid.
    return (
        bool(layout.header)
        and layout.lacks not in present
        and all(
            name in columns if layout.cased or name[0] == "<" else roles.plain(name) in present
            for name in layout.header
        )
    )


def _by_header(file: File, columns: Sequence[str], settings: Settings) -> Layout:
    if OWN_NAMES.issuperset(columns) and not (settings.layout or settings.saved_layout):
        return PLAIN
    present = set(map(roles.plain, columns))
    eligible = _eligible(settings)
    for layout in eligible:
        if _has_header(layout, columns, present) and (
            not layout.needs_file_name or facts_in_name(file, layout) is not None
        ):
            return layout
    usable = (layout for layout in eligible if len(layout.refusals) < 2 and not layout.lacks)
    if settings.saved_layout and not settings.layout and eligible:
        raise DataError(
            f"{file.name} is not of the layout {settings.saved_layout}, as the saved layout says. "
            "Save one for it with inspect --save-layout."
        )
    return next(usable, PLAIN) if settings.layout else PLAIN


def _is_forced(layout: Layout, settings: Settings) -> bool:
    """Whether --layout picks it whatever the file's name. Not if only the name tells two apart."""
    alike = [other for other in _eligible(settings) if other.first_row == layout.first_row]
    return bool(settings.layout) and len(alike) == 1


def _without_header(file: File, dialect: Dialect, settings: Settings) -> Layout | None:
    if settings.names:
        return None
    row = ",".join(next(iter(dialect.sample), []))
    # A member's own name says more than its archive's.
    alone = replace(file, other_names=()) if file.archive else file
    for layout in sorted(_eligible(settings), key=lambda each: facts_in_name(alone, each) is None):
        named = facts_in_name(file, layout) is not None
        if (
            layout.first_row
            and re.fullmatch(layout.first_row, row)
            and (named or not layout.needs_file_name or _is_forced(layout, settings))
        ):
            return layout
    fitting = (
        layout
        for layout in sorted(_eligible(settings), key=lambda layout: layout.needs_file_name)
        if len(layout.names) == dialect.width
    )
    if settings.layout and (forced := next(fitting, None)):
        return forced
    flag = settings.aimed("--names", "")
    misfit = (
        f" and does not fit --layout {settings.layout}"
        if _eligible(settings) and settings.layout
        else ""
    )
    raise DataError(
        f"{file.name} has no header{misfit}; its first row is {row[:80]!r}. Name its "
        f"{dialect.width} columns, as in {flag}time,price,size, or give its --layout."
    )


def _names(file: File, dialect: Dialect, layout: Layout | None, settings: Settings) -> list[str]:
    if settings.names and len(settings.names) != dialect.width:
        raise DataError(
            f"--names gives {len(settings.names)} names ({listing(settings.names)}), but "
            f"{file.name} has {dialect.width} columns. Give a name for each."
        )
    if layout is None:
        return list(settings.names)
    if not layout.level_names:
        return list(layout.names[: dialect.width])
    levels, leading = divmod(dialect.width, len(layout.level_names))
    numbered = [f"{name}_{n}" for n in range(1, levels + 1) for name in layout.level_names]
    return [*layout.names[:leading], *numbered]
