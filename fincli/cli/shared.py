"""The flags that commands share, each declared once. A command inherits the groups it takes."""

from typing import Annotated, Any

import typer

from fincli.options import FORMATS

OWN = "Options"


def flag(*names: str, help: str, metavar: str | None = None, panel: str = OWN) -> Any:  # noqa: A002
    return typer.Option(
        *names, help=help, metavar=metavar, rich_help_panel=panel, show_default=False
    )


def _in(panel: str) -> Any:
    def declare(name: str, metavar: str | None, text: str, *more_names: str) -> Any:
        return flag(name, *more_names, help=text, metavar=metavar, panel=panel)

    return declare


option, _select, _time = _in(OWN), _in("Selection"), _in("Time")
_read, _write = _in("Reading"), _in("Output")

Text = str | None
Texts = list[str] | None


class Keeping:
    keep: Annotated[Texts, option("--keep", "COLS", "Carry these input columns into each row.")]


class Grouping(Keeping):
    by: Annotated[
        Texts, option("--by", "COLS", "Group by roles or columns; none pools. Default: sym.")
    ]
    window: Annotated[
        Text, option("--window", "SPAN", "Clock-aligned buckets: 500ms, 1m, 1h, 1d, or all.")
    ]


class AgainstQuotes:
    quotes: Annotated[list[str], option("--quotes", "FILES", "Quotes or a book; may be repeated.")]
    max_quote_age: Annotated[
        Text, option("--max-quote-age", "SPAN", "Treat an older quote as none.")
    ]
    quote_lag: Annotated[
        Text,
        option("--quote-lag", "SPAN", "Take the quote this long before; 1ns is strictly earlier."),
    ]


class OfOrders(AgainstQuotes):
    fills: Annotated[
        Texts, option("--fills", "FILES", "The fills, if they are kept apart from the orders.")
    ]


class OfBooks:
    book_arrays: Annotated[
        Text,
        _read(
            "--book-arrays", "SHAPE", "What 2 x 2 arrays hold: rows (prices, then sizes) or pairs."
        ),
    ]


class Reading:
    sym: Annotated[Texts, _select("--sym", "SYMS", "Only these symbols.")]
    start: Annotated[Text, _select("--from", "TIME", "Only rows at or after this time.")]
    end: Annotated[Text, _select("--to", "TIME", "Only rows before this time.")]
    hours: Annotated[
        Texts, _select("--hours", "FROM-TO", "Only this part of each day: 09:30-16:00.")
    ]
    where: Annotated[
        Texts, _select("--where", "SQL", "Only rows that meet a condition on the file's columns.")
    ]

    tz: Annotated[Text, _time("--tz", "ZONE", "The zone of buckets, --hours and output.")]
    input_tz: Annotated[
        Texts, _time("--input-tz", "ZONE", "The zone of times that state none. Default: --tz.")
    ]
    day_start: Annotated[Text, _time("--day-start", "HH:MM", "When the trading day starts.")]
    date: Annotated[Text, _time("--date", "DATE", "The date of times that have none.")]

    col: Annotated[
        Texts, _read("--col", "ROLE=COL", "The column for a role: price=Px, quotes.time=ts.")
    ]
    names: Annotated[Texts, _read("--names", "COLS", "Column names for a file with no header.")]
    layout: Annotated[Texts, _read("--layout", "NAME", "Force a vendor's layout, or none.")]
    price_scale: Annotated[
        Texts,
        _read(
            "--price-scale", "N", "Prices are in fixed point: 10000 and 1e-4 both divide by 10,000."
        ),
    ]
    time_format: Annotated[
        Texts, _read("--time-format", "FORMAT", "A strftime format, or dmy or mdy.")
    ]
    time_unit: Annotated[
        Texts, _read("--time-unit", "UNIT", "Of times that are numbers: s, ms, us, ns or excel.")
    ]
    separator: Annotated[Texts, _read("--separator", "CHAR", "What separates cells.")]
    decimal_comma: Annotated[
        bool | None,
        _read("--decimal-comma/--no-decimal-comma", None, "Whether numbers read 1.234,5."),
    ]
    encoding: Annotated[Texts, _read("--encoding", "NAME", "Of the text: cp1251, gbk, utf-16.")]


class Quiet:
    quiet: Annotated[bool, _write("--quiet", None, "No notes or warnings.", "-q")]


class Writing(Quiet):
    skip_bad_rows: Annotated[
        bool, _read("--skip-bad-rows", None, "Skip and count rows that can't be read.")
    ]
    output: Annotated[
        Text, _write("--output", "FILE", "Write here, in the format of the ending.", "-o")
    ]
    format: Annotated[Text, _write("--format", "NAME", ", ".join(FORMATS) + ".")]
    plot: Annotated[Text, _write("--plot", "FILE", "Also draw the result: .png, .svg or .pdf.")]
    cluster: Annotated[
        Text, _write("--cluster", "ADDRESS", "Run on Dask: tcp://host:8786, or local.")
    ]
