"""The commands as Python functions: a source and keyword options in, a Polars frame out."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import Field, fields
from inspect import Parameter, Signature, signature
from typing import Any, Concatenate, ParamSpec, TypeVar, cast, get_args

from fincli.best_execution.making import make_report
from fincli.best_execution.options import BestExecution
from fincli.contract.remarks import Remarks
from fincli.contract.verdicts import Verdict
from fincli.declarations.options import Inspection, Options, Source
from fincli.errors import FincliWarning, UsageError, did_you_mean
from fincli.metrics.activity import Activity
from fincli.metrics.book import Book
from fincli.metrics.depth import Depth
from fincli.metrics.effective_spread import EffectiveSpread
from fincli.metrics.fading_detect import FadingDetect
from fincli.metrics.fills import Fills
from fincli.metrics.imbalance import Imbalance
from fincli.metrics.l2price import L2Price
from fincli.metrics.liquidity import Liquidity
from fincli.metrics.num_spreads import NumSpreads
from fincli.metrics.spread import Spread
from fincli.metrics.surveil import Surveil
from fincli.metrics.tca import Tca
from fincli.metrics.vwap import Vwap
from fincli.read.sources.frames import as_polars
from fincli.run.inspection import describe
from fincli.run.job import collect

P = ParamSpec("P")
M = TypeVar("M", bound=Options)
R = TypeVar("R")

_OF_COMMANDS_ONLY = {
    **dict.fromkeys(["state", "cluster", "plot"], " Only the command has it."),
    **dict.fromkeys(["output", "format"], " Write the frame that it returns: .write_csv(path)."),
    "fail_on_match": " Ask the frame that it returns: .is_empty().",
}


@contextmanager
def _reporting() -> Iterator[Remarks]:
    remarks = Remarks()
    yield remarks
    for note in remarks.all_notes:
        logging.getLogger("fincli").info(note)
    # Only `inspect` gets here with a stop.
    for warning in [*remarks.with_verdict(Verdict.STOP), *remarks.warnings]:
        warnings.warn(FincliWarning(str(warning), warning.name), stacklevel=4)


def _keyword(option: Field[Any]) -> Parameter:
    kind = get_args(option.type)[0]
    return Parameter(option.name, Parameter.KEYWORD_ONLY, default=option.default, annotation=kind)


def _as_declared(option: Parameter, value: object) -> object:
    """The command line takes a number's text, and so does a function."""
    if option.annotation not in (int, float) or not isinstance(value, str):
        return value
    try:
        return option.annotation(value)
    except ValueError:
        raise UsageError(f"{option.name} must be a number, not {value!r}.") from None


def _function(
    name: str, options: Callable[P, M], compute: Callable[[M, Source, Remarks], R]
) -> Callable[Concatenate[Source, P], R]:
    """A function whose keywords are the fields of `options`."""
    declared = Signature([_keyword(option) for option in fields(cast(Any, options))])

    def function(source: Source, /, *args: P.args, **kwargs: P.kwargs) -> R:
        for key in kwargs.keys() - declared.parameters.keys():
            hint = _OF_COMMANDS_ONLY.get(key) or did_you_mean(key, declared.parameters)
            raise UsageError(f"{name}() has no option {key!r}.{hint}")
        try:
            declared.bind(*args, **kwargs)
        except TypeError as error:
            raise UsageError(f"{name}(): {error}.") from None
        for key, value in kwargs.items():
            kwargs[key] = _as_declared(declared.parameters[key], as_polars(value))
        with _reporting() as remarks:
            return compute(options(*args, **kwargs), as_polars(source), remarks)

    first = Parameter("source", Parameter.POSITIONAL_ONLY, annotation=Source)
    whole = declared.replace(
        parameters=[first, *declared.parameters.values()],
        return_annotation=signature(compute).return_annotation,
    )
    function.__dict__["__signature__"] = whole
    function.__name__ = function.__qualname__ = name
    function.__doc__ = (compute if options is Inspection else options).__doc__
    return function


vwap = _function("vwap", Vwap, collect)
book = _function("book", Book, collect)
spread = _function("spread", Spread, collect)
l2price = _function("l2price", L2Price, collect)
depth = _function("depth", Depth, collect)
imbalance = _function("imbalance", Imbalance, collect)
fading_detect = _function("fading_detect", FadingDetect, collect)
num_spreads = _function("num_spreads", NumSpreads, collect)
tca = _function("tca", Tca, collect)
fills = _function("fills", Fills, collect)
effective_spread = _function("effective_spread", EffectiveSpread, collect)
liquidity = _function("liquidity", Liquidity, collect)
activity = _function("activity", Activity, collect)
surveil = _function("surveil", Surveil, collect)
inspect = _function("inspect", Inspection, describe)
report = _function("report", BestExecution, make_report)
