"""Sales that are written with a minus."""

from typing import cast

import polars as pl

from fincli.contract.answers import answer
from fincli.contract.findings import finding
from fincli.contract.remarks import Remarks
from fincli.read.checks.check import Findings, Judge, Watcher
from fincli.read.checks.profile import Profile
from fincli.read.conversion import is_ordinary

_LEAVE_OUT = answer("leaves them out", signed_sizes=False)


def signed_as_the_side_says(profile: Profile) -> Findings:
    is_guessed = profile.settings.signed_sizes is None and not profile.layout.has_signed_sizes
    if profile.reading.signed_sizes and is_guessed:
        text = (
            f"negative sizes in the {profile.settings.name} were taken as sales, as their side says"
        )
        yield finding("negative-sizes/by-side", text, _LEAVE_OUT)


class NegativeSizes(Watcher):
    name = "negative-sizes"

    def see(self, frame: pl.DataFrame, remarks: Remarks) -> None:
        role = "size" if "size" in frame.columns else "fill_size"
        is_of_a_log = self.shape.has("state")  # where a bust may have a minus
        if self.settings.signed_sizes is not None or is_of_a_log or is_ordinary(frame):
            return
        if role in frame.columns and cast(float, frame[role].min() or 0) < 0:
            price = role.replace("size", "price")
            rows = self.judged(frame.drop_nulls(price) if price in frame.columns else frame)
            remarks.count(
                self.name,
                f"{self.settings.name} with a negative size",
                (rows[role] < 0).sum(),
                answer("takes them as sales", signed_sizes=True),
                _LEAVE_OUT,
            )


JUDGES = [Judge("negative-sizes", signed_as_the_side_says, ("trades", "orders", "fills"), "none")]
