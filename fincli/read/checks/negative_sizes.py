"""Sales that are written with a minus."""

from typing import cast

import polars as pl

from fincli.contract.remarks import Remarks
from fincli.read.checks.check import Check, Example


def see_negative_sizes(frame: pl.DataFrame, name: str, remarks: Remarks) -> None:
    if cast(float, frame["size"].min() or 0) < 0:
        remarks.report(
            "negative-sizes",
            f"the {name} have negative sizes; if those are sales, give --signed-sizes",
        )


CHECK = Check(
    name="negative-sizes",
    finds="Negative sizes",
    why="sales are left out",
    settled_by="`--signed-sizes` or `--no-signed-sizes`",
    example=Example(
        command="vwap",
        trips="""
            price,size
            100,1
            90,-3
        """,
        sound="""
            side,price,size
            buy,100,1
            sell,90,-3
        """,
        advice="--signed-sizes",
        right={"vwap": [92.5]},
    ),
)
