"""TrueFX's currency ticks."""

from fincli.read.vocabulary.layout import NUMBER, Layout

LAYOUTS = (
    Layout(
        "truefx",
        "TrueFX ticks",
        first_row=rf"[A-Z]{{3}}/[A-Z]{{3}},\d{{8}} \d\d:\d\d:\d\d\.\d+,{NUMBER},{NUMBER}",
        names=("sym", "time", "bid", "ask"),
        zone="UTC",
    ),
)
