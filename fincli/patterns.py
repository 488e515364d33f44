"""Regular expressions that compile when first used: doing all at once took a tenth of a run."""

import re
from typing import Any, AnyStr, cast


class _Deferred:
    def __init__(self, pattern: Any, flags: int) -> None:
        self._arguments = pattern, flags

    def __getattr__(self, name: str) -> object:
        found = vars(self)[name] = getattr(re.compile(*self._arguments), name)
        return found


def regex(pattern: AnyStr, flags: int = 0) -> re.Pattern[AnyStr]:
    """Use it through its methods, and not as an argument to those of `re`."""
    return cast(re.Pattern[AnyStr], _Deferred(pattern, flags))
