"""The manual's generated parts. `python -m tests.manual` brings them up to date."""

import os
import pty
import re
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import typer

from fincli.cli.app import build_app
from tests.support import ROOT, SAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE, DOUBTS = ROOT / "docs" / "reference.md", ROOT / "docs" / "doubts.md"


def on_a_terminal(line, folder):
    """What a shell line shows on a terminal of 100 columns."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {
        "PATH": path,
        "PYTHONPATH": str(ROOT),
        "COLUMNS": "100",
        "NO_COLOR": "1",
        "TERM": "dumb",
        "LANG": "C.UTF-8",
    }
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        ["bash", "-c", line], cwd=folder, env=environment, stdout=theirs, stderr=theirs
    )
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # how Linux ends a terminal
        while chunk := os.read(ours, 9_999):
            shown += chunk
    os.close(ours)
    process.wait()
    return shown.decode().replace("\r\n", "\n")


def with_fresh_output(page):
    """A page's text, with what each `$ ` line of its console blocks prints now."""
    with tempfile.TemporaryDirectory() as folder:
        for sample in [SAMPLES, *SAMPLES.iterdir()]:
            Path(folder, sample.name).symlink_to(sample)

        def rerun(block):
            lines = re.findall(r"^\$ ((?:.*\\\n)*.*)\n", block[1], re.M)
            return (
                "```console\n"
                + "".join(f"$ {line}\n{on_a_terminal(line, folder)}" for line in lines)
                + "```"
            )

        return re.sub(r"```console\n(.*?)```", rerun, page.read_text(), flags=re.S)


def reference():
    """Every option's --help text: each command's own, then those that all share."""
    commands = typer.main.get_command(build_app()).commands

    def rows(command):
        options = (p for p in command.params if p.opts[0].startswith("-") and not p.hidden)
        return [
            f"| `{' '.join(filter(None, [', '.join(p.opts + p.secondary_opts), p.metavar]))}` | {p.help} |"
            for p in options
        ]

    def table(lines):
        return ["| Option | |", "|---|---|", *lines, ""] if lines else []

    shared = [row for row in rows(commands["vwap"]) if row in rows(commands["num-spreads"])]
    text = ["# Option reference", "", "Generated from `--help` by `python -m tests.manual`.", ""]
    for name, command in commands.items():
        own = [row for row in rows(command) if row not in shared]
        text += [f"## {name}", "", command.help.split("\n")[0], "", *table(own)]
    text += ["## Every analytics command", "", "`inspect` takes those that select and read.", ""]
    return "\n".join(text + table(shared))


if __name__ == "__main__":
    REFERENCE.write_text(reference())
    for page in PAGES:
        page.write_text(with_fresh_output(page))
