"""A run's picture. matplotlib loads on a thread while the run computes."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from importlib import import_module
from importlib.util import find_spec

from msgspec.structs import replace

from fincli.contract.remarks import Remarks
from fincli.contract.stream import Result
from fincli.declarations.charts import Alerts, Chart, Events, Lines
from fincli.engine.measure import Measure, OfBooks, OfOrderEvents
from fincli.errors import UsageError, missing_extra
from fincli.read.sources.files import Scratch
from fincli.run.job import Inputs, attempts, compute

_PICTURES = ("png", "svg", "pdf")


class Painter:
    def __init__(self, path: str, chart: Chart) -> None:
        self._kind = os.path.splitext(path)[1].lower().removeprefix(".")
        if self._kind not in _PICTURES:
            raise UsageError(f"--plot {path} must end in .png, .svg or .pdf.")
        if not find_spec("matplotlib") or not find_spec("numpy"):
            raise missing_extra("--plot", "plot")
        # Imported now, so that no reader's thread races this one to load NumPy.
        from fincli.write.pictures.thinning import Sketch

        self._sketch = Sketch(chart)
        pool = ThreadPoolExecutor(1)
        self._loading = pool.submit(import_module, "fincli.write.pictures.plots")
        pool.shutdown(wait=False)

    def watching(self, result: Result) -> Result:
        return replace(result, frames=self._sketch.watch(result))

    def picture(self, measure: Measure, inputs: Inputs, scratch: Scratch) -> bytes:
        try:
            self._loading.result()
        except ImportError:
            raise missing_extra("--plot", "plot") from None
        from fincli.market.orders.events import OrderEvents
        from fincli.market.surveillance.evidence import events_around
        from fincli.metrics.imbalance import Imbalance
        from fincli.write.pictures.plots import picture
        from fincli.write.pictures.thinning import Sketch

        if isinstance(measure, OfOrderEvents) and isinstance(self._sketch.chart, Alerts):
            evidence = attempts(
                lambda: inputs.start(scratch, Remarks()),
                lambda run: events_around(OrderEvents(run, measure), self._sketch.frame),
                Remarks(),
            )
            return picture(self._sketch, None, self._kind, evidence)
        if not isinstance(self._sketch.chart, Events):
            return picture(self._sketch, None, self._kind)
        # Events are marked on the best level's sizes through time.
        shared = {option.name: getattr(measure, option.name) for option in fields(OfBooks)}
        sizes = Imbalance(by=getattr(measure, "by", None), **shared)
        backdrop = Sketch(Lines("", ("bid_volume", "ask_volume"), ""), self._sketch.panels)

        def consume(result: Result) -> None:
            for _ in backdrop.watch(result):
                pass

        compute(sizes, lambda: inputs.start(scratch, Remarks()), consume, Remarks())
        return picture(self._sketch, backdrop, self._kind)
