"""How a run may read its rows otherwise than the runs before it under one --state."""

import dataclasses
import json
from collections.abc import Callable
from typing import Any, get_args

import msgspec
from msgspec.structs import replace

from fincli.contract.answers import Answer, Change
from fincli.contract.findings import Finding
from fincli.contract.remarks import Remarks
from fincli.contract.state_keys import Remembered
from fincli.contract.verdicts import Verdict
from fincli.declarations import units
from fincli.declarations.flags import Switch, Values
from fincli.declarations.options import flag_of
from fincli.engine.measure import Measure
from fincli.errors import UsageError
from fincli.read.opening.flags import saved_layouts
from fincli.run.state_file import Stored

# These only help to read a file that would be refused, or say what to do with a finding.
_FREE = {"skip_bad_rows", "time_format", "decimal_comma", "encoding", "separator"}
_FREE |= {"strict", "allow", "dedupe", "sort_levels", "having"}
_FREE_WITH_NO = {"signed_sizes", "cumulative_size"}
_FREE_FLAGS = {
    flag for name in _FREE for flag in (flag_of(name), f"--layout's {flag_of(name)[2:]}")
}


def flags_of(measure: Measure) -> dict[str, Any]:
    """The flags that differ from their defaults, so that later versions can add options."""
    flags = {}
    for option in dataclasses.fields(measure):
        value = getattr(measure, option.name)
        if value != option.default and not (value is False and option.name in _FREE_WITH_NO):
            spelt = value if isinstance(value, bool | str) else ",".join(units.items(value))
            flags[flag_of(option.name)] = spelt
    for saved in saved_layouts(measure, [measure.reads]).values():  # which may have been edited
        keys = saved.keys() - {"guessed"}
        flags |= {f"--layout's {key}": json.dumps(saved[key], sort_keys=True) for key in keys}
    return {flag: flags[flag] for flag in sorted(flags.keys() - _FREE_FLAGS)}


def _spelt(flag: str, value: object) -> str:
    return f"no {flag}" if value is None else flag if value is True else f"{flag} {value}"


def _as_given(option: dataclasses.Field[Any], stored: object) -> Any:
    """A stored flag in the type that the command line gives it."""
    kind, flag = get_args(option.type)
    if isinstance(flag, Switch):
        return msgspec.convert(stored, bool)
    value = msgspec.convert(stored, kind if kind in (int, float) else str, strict=False)
    return units.items(value) if isinstance(flag, Values) else value


def require_same_or_advised(
    path: str,
    stored: dict[str, Any],
    measure: Measure,
    findings_with: Callable[[Measure], list[Finding]],
    remarks: Remarks,
) -> None:
    """A stop leaves no trace in the state, so the new rows are read to see what it advised."""
    flags = flags_of(measure)
    changed = sorted(f for f in {*flags, *stored} - _FREE_FLAGS if stored.get(f) != flags.get(f))
    if not changed:
        return
    try:
        then: dict[str, Any] = {
            option.name: _as_given(option, stored[flag]) if flag in stored else option.default
            for option in dataclasses.fields(measure)
            if (flag := flag_of(option.name)) in changed
        }
        findings = findings_with(dataclasses.replace(measure, **then))
    except (UsageError, msgspec.ValidationError):
        findings = []
    advised = {flag_of(c.option) for f in findings for a in f.answers for c in a.changes}
    for flag in (flag for flag in changed if flag not in advised):
        raise UsageError(
            f"{path} was made with {_spelt(flag, stored.get(flag))}, but this run has "
            f"{_spelt(flag, flags.get(flag))}. Use the same flags, or another state file."
        )
    now = " and ".join(_spelt(flag, flags.get(flag)) for flag in changed)
    remarks.note(f"{path} goes on with {now}, for the rows that it has not yet read")


def stop_at_late_mends(mends: list[Finding], stored: Stored, remarks: Remarks) -> None:
    """Sums can't be mended, so a mend that comes after rows that it bears on is a stop."""
    for mend in mends if stored.shape else ():
        if mend not in stored.mends and any(_is_late(change, stored) for change in mend.fix):
            settings = tuple(change for change in mend.fix if hasattr(Measure, change.option))
            answers = [Answer("delete the state and run over all the files, to mend them all")]
            if settings == mend.fix:
                answers.append(Answer("mends only the rows that are yet to be read", settings))
            text = f"the state has counted rows that would be read otherwise now: {mend.text}"
            stop = replace(mend, verdict=Verdict.STOP, text=text, fix=())
            remarks.add(replace(stop, answers=(*answers, *mend.answers)))


def _is_late(change: Change, stored: Stored) -> bool:
    assert stored.shape
    if change.option == "col":
        return stored.shape.sources.get(change.key, change.value) != change.value
    if change.option == "void":
        return [change.key, change.value] in stored.memory.get(Remembered.ROW_KINDS, [])
    return change.option in ("bar_time", "swaps_sides")
