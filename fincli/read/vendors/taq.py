"""NYSE TAQ, as the daily files and through WRDS."""

from fincli.read.layout import NEW_YORK, Layout

_CAUTION = (
    "TAQ repeats the official open and close (conditions Q and M) and keeps corrected trades; "
    "all are counted unless --where leaves them out"
)

LAYOUTS = (
    *(
        Layout(
            "taq",
            f"NYSE Daily TAQ {kind}",
            tried=True,
            header=("Time", "Exchange", "Symbol", mark),
            file_name=r".*(?<!\d)(?P<date>(19|20)\d{6})(?!\d)",
            zone=NEW_YORK,
            time_format="%H%M%S%9f",
            zero_is_no_quote=True,
            caution=_CAUTION,
        )
        for kind, mark in (("trades", "Sale Condition"), ("quotes", "Quote_Condition"))
    ),
    Layout(
        "wrds",
        "WRDS TAQ trades and quotes",
        header=("TIME_M", "SYM_ROOT"),
        columns={"sym": ("SYM_ROOT",), "sym_suffix": ("SYM_SUFFIX",)},
        zone=NEW_YORK,
        zero_is_no_quote=True,
        caution=_CAUTION,
    ),
)
