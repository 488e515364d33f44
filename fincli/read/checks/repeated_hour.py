"""Local times in the hour that comes twice, which the file's order does not place."""

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.declarations.units import HOUR
from fincli.engine.measure import Windowed
from fincli.read.checks.check import Watcher
from fincli.read.values.times.rule import IN_REPEATED_HOUR


class RepeatedHour(Watcher):
    name = "repeated-hour"

    def finish(self, remarks: Remarks) -> None:
        zone = self.shape.input_zone
        unplaced = remarks.tallies.pop(IN_REPEATED_HOUR.format(zone), 0)
        if unplaced and not self._is_the_same_for_either_pass():
            what = f"times in the hour that {zone} repeats, which may be of either pass"
            remarks.count(self.name, what, unplaced, answer("write the times with their offset"))

    def _is_the_same_for_either_pass(self) -> bool:
        """Sums in long buckets of the same clock hold both passes."""
        options, needs = self.watched.options, self.watched.needs
        if needs.kind != "trades" or needs.ordered or self.watched.has_other_inputs:
            return False
        if self.shape.clock.zone != self.shape.input_zone or getattr(options, "twap", False):
            return False
        length = options.bucket_length if isinstance(options, Windowed) else None
        return needs.time == "unused" or (length or 0) > HOUR
