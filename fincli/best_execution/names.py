"""Inputs without their folders, which a page that is sent to others must not show."""

import os
import re
from collections.abc import Iterable


def base_name(path: str) -> str:
    return os.path.basename(path.rstrip("/" + os.sep)) or path


def without_folders(text: str, paths: Iterable[str]) -> str:
    """A message, with each of these paths cut down to its last part."""
    longest_first = sorted({p for p in paths if p in text}, key=len, reverse=True)
    if not longest_first:
        return text
    return re.sub("|".join(map(re.escape, longest_first)), lambda m: base_name(m[0]), text)
