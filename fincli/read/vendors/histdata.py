"""HistData's currency ticks."""

from msgspec.structs import replace

from fincli.contract.answers import answer
from fincli.contract.remarks import Remarks
from fincli.read.formats.table import Table
from fincli.read.vocabulary.layout import NEW_YORK, NUMBER, Layout, Unsure

_SUMMER = Unsure(
    "time-guess",
    "HistData's times were taken as UTC-5, as it says, but its files are reported to keep New "
    "York's summer time (since 2019, by Europe's dates)",
    (answer("takes that", input_tz=NEW_YORK), answer("keeps UTC-5", input_tz="UTC-5")),
    of="times",
)


def _in_summer(layout: Layout, table: Table, remarks: Remarks) -> Layout:
    """A file holds a month, so its first row tells."""
    month = next(iter(table.sample("time")), "")[4:6] if "time" in table.schema else ""
    return replace(layout, unsure=(_SUMMER,)) if "03" <= month <= "11" else layout


LAYOUTS = (
    Layout(
        "histdata",
        "HistData ticks",
        tried=True,
        first_row=rf"\d{{8}} \d{{9}},{NUMBER},{NUMBER},\d+",
        file_name=r"(DAT|HISTDATA_COM)_ASCII_(?P<sym>[A-Z0-9]+)_T",
        names=("time", "bid", "ask", "volume"),
        zone="Etc/GMT+5",
        refine=_in_summer,
    ),
)
