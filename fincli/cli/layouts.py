"""`fincli layouts`."""

from fincli.cli.messages import Messages


def layouts() -> None:
    """The vendors' layouts that fincli recognises, and that --layout can force.

    \b
      fincli layouts
      fincli vwap XBTUSD.csv --layout kraken
    """
    from fincli.read import vendors
    from fincli.write.terminal import show_listing

    rows = [
        [entry.name, entry.summary, entry.zone or "", "real file" if entry.tried else "description"]
        for entry in sorted(vendors.layouts(), key=lambda entry: entry.name)
    ]
    rows = [row for nth, row in enumerate(rows) if row not in rows[:nth]]
    with Messages.on_failure():
        show_listing(["layout", "files", "zone", "built from"], rows)
