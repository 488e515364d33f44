"""Reading flags that bore on none of a run's inputs and files."""

from collections.abc import Collection, Iterator

from fincli.contract.remarks import Remarks
from fincli.declarations.options import INPUT_NAMES, Options, for_input
from fincli.read.checks.check import KINDS, Findings, Judge
from fincli.read.checks.profile import Profile
from fincli.read.formats.converted import ConvertedText
from fincli.read.formats.delimited import Delimited
from fincli.read.formats.lines import LineTable
from fincli.read.opening.flags import columns_named
from fincli.read.values.times.spellings import Kind
from fincli.read.vocabulary.settings import FLAGS_THAT_BORE

_WHY_IDLE = {
    "date": "the times have dates of their own",
    "time_unit": "the times are not numbers",
    "time_format": "the times are not text that it describes",
    "input_tz": "the times state their zone, or are epochs (--tz is the zone of the output)",
    "separator": "no file is delimited text",
    "encoding": "no file is text",
    "names": "the files are of a format that names its columns",
    "book_arrays": "no book is held in arrays",
}
_WHY_SWITCH_IS_IDLE = {
    "dedupe": "the rows have no id, and equal rows are no repeats (--col trade_id=NAME names one)",
    "bar_time": "the rows are not bars",
}
_OTHERS_PER_INPUT = ("layout", "price_scale", "sheet")
_OPENED = "opened"


def see_flags(profile: Profile) -> Findings:
    """It finds nothing yet, since a flag is idle only if it bears on no file at all."""
    binder, reading = profile.binder, profile.reading
    table, settings, rule = binder.table, binder.settings, reading.time
    is_rewritten = isinstance(table, LineTable) and isinstance(table.text, ConvertedText)
    is_delimited = isinstance(table, Delimited)
    bore = {
        _OPENED: True,
        "dedupe": table.is_empty or reading.identity is not None,
        "bar_time": table.is_empty or "close" in reading.roles,
        "separator": is_delimited and not is_rewritten,
        "encoding": isinstance(table, LineTable) and not (is_delimited and is_rewritten),
        "names": is_delimited and bool(settings.names),
        "book_arrays": table.is_empty or any(side.array for side in reading.sides),
    }
    if rule is None or table.is_empty:  # times that aren't read can't be judged
        bore |= dict.fromkeys(["date", "time_unit", "time_format", "input_tz"], True)
    else:
        columns = [rule.time, *filter(None, [rule.date])]
        described = any(c.style == "formatted" or c.day_first is not None for c in columns)
        bore |= {
            "date": rule.is_of_day,
            "time_unit": any(c.style in ("epoch", "since midnight") for c in columns),
            "time_format": described or reading.where is not None,
            "input_tz": rule.kind != Kind.ZONED,
        }
    binder.remarks.see(FLAGS_THAT_BORE, [(settings.name, flag) for flag, b in bore.items() if b])
    return ()


def _spelt(flag: str, value: str, owner: str | None = None) -> str:
    return f"--{flag.replace('_', '-')} {f'{owner}=' if owner else ''}{value}"


def _for_absent_input(options: Options, name: str) -> Iterator[str]:
    for role, column in columns_named(options, name, is_main=False).items():
        yield f"--col {name}.{role}={column}"
    for flag in (*_WHY_IDLE, *_OTHERS_PER_INPUT):
        if (aimed := for_input(getattr(options, flag), name)[0]) is not None:
            yield _spelt(flag, aimed, name)


def tell_of_idle_flags(options: Options, inputs: Collection[str], remarks: Remarks) -> None:
    def report(given: str, why: str) -> None:
        remarks.report("idle-flag", f"{given} has no effect, as {why}")

    bore = remarks.seen(FLAGS_THAT_BORE)
    opened = [name for name in INPUT_NAMES if (name, _OPENED) in bore]
    for name in set(INPUT_NAMES) - {*inputs, *opened}:
        for given in _for_absent_input(options, name):
            report(given, f"this run has no input called {name}")
    choosing = remarks.seen("inputs of several tables")
    for name in opened:
        aimed, general = for_input(options.sheet, name)
        if (aimed or general) and not (name in choosing if aimed else choosing):
            which = f"file of the {name}" if aimed else "input"
            report(f"--sheet {aimed or general}", f"no {which} has several tables")
    for flag, why in _WHY_SWITCH_IS_IDLE.items():
        if getattr(options, flag) and opened and all(borne != flag for _, borne in bore):
            report(f"--{flag.replace('_', '-')}", why)
    for flag, why in _WHY_IDLE.items():
        owners = {owner for owner, borne in bore if borne == flag}
        for name in opened:
            aimed, general = for_input(getattr(options, flag), name)
            if aimed is not None and owners.isdisjoint([name, None]):
                report(_spelt(flag, aimed, name), why)
            if general is not None and not owners:
                report(_spelt(flag, general), why)


JUDGES = [Judge("idle-flag", see_flags, KINDS, "none")]
