"""Whether any input of a run has times with no zone, which FIX's could then not meet."""

from fincli.contract.remarks import Remarks
from fincli.declarations.options import Options
from fincli.read.columns.binding import Binder
from fincli.read.columns.time_columns import spare_time
from fincli.read.opening.flags import settings_for
from fincli.read.opening.tables import open_table
from fincli.read.sources.files import File, Scratch


def any_lacks_zone(options: Options, inputs: dict[str, list[File]], scratch: Scratch) -> bool:
    for nth, (name, files) in enumerate(inputs.items() if len(inputs) > 1 else ()):
        settings = settings_for(options, name, is_main=nth == 0)
        opened = (open_table(file, settings, scratch, Remarks()) for file in files)
        if first := next(filter(None, opened), None):
            rule = spare_time(Binder(*first, settings, lambda: iter(()), Remarks()))
            if rule and not rule.clock(settings, 0).zone:
                return True
    return False
