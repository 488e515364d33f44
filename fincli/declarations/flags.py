"""Marks that make a keyword option a flag too: `size: Annotated[float, Value("Q", "Help.")]`."""

from dataclasses import dataclass

COMMAND_PANEL = "Options"
PANELS: tuple[str, ...] = (
    COMMAND_PANEL,
    "Groups",
    "Quotes",
    "Money",
    "Selection",
    "Time",
    "Output",
    "Reading",
)
PANELS += ("Reading: yes or no",)  # apart, since their two spellings would narrow all the others


@dataclass(eq=False, repr=False)
class Flag:
    metavar: str | None
    help: str
    panel: str = COMMAND_PANEL
    names: tuple[str, ...] = ()  # where they are not just the keyword's own
    only_for: str | None = None  # the kind of input that a command must read to have this flag


class Value(Flag):
    """A flag that takes one value."""


class Values(Flag):
    """A flag that may be repeated."""


class Switch(Flag):
    """A flag that takes no value."""

    def __init__(
        self,
        text: str,
        panel: str = COMMAND_PANEL,
        names: tuple[str, ...] = (),
        only_for: str | None = None,
    ) -> None:
        super().__init__(None, text, panel, names, only_for)
