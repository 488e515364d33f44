"""Market analytics from trade, quote, order and order-book files."""

from typing import TYPE_CHECKING

from fincli.errors import DataError, FincliError, FincliWarning, UsageError
from fincli.metrics import MEASURES
from fincli.version import __version__

if TYPE_CHECKING:
    from fincli.api import *  # noqa: F403

__all__ = ["DataError", "FincliError", "FincliWarning", "UsageError", "__version__"]
__all__ += ["inspect", "report", *MEASURES]  # noqa: F405


def __getattr__(name: str) -> object:
    # The functions load on first use, so that the program can set Polars up before it loads.
    if name not in __all__:
        raise AttributeError(f"module 'fincli' has no attribute {name!r}")
    from fincli import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
