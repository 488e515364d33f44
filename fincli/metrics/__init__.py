"""A file for each measure: its formula, then the class that makes a command of it."""

import os

# As Python spells them. A command has hyphens in place of the underscores.
MEASURES = sorted(
    name.removesuffix(".py")
    for name in os.listdir(os.path.dirname(__file__))
    if name.endswith(".py") and not name.startswith("_")
)
