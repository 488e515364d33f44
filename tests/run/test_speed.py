"""What users are told when the kernels are interpreted."""

import shutil
import subprocess

import pytest

from fincli import __version__, kernels
from fincli.run import speed
from tests.support import FINCLI, ROOT

TRADES = "time,price,size\n2024-03-04T10:00:00,10,3\n2024-03-04T10:00:01,14,1\n"
WARNING = "kernels are interpreted"


@pytest.mark.parametrize("command", ["vwap", "inspect"])
@pytest.mark.parametrize(
    ("why", "large", "warnings"),
    [(None, True, 0), ("of a test", False, 0), ("of a test", True, 1)],
)
def test_only_a_large_interpreted_run_warns(cli, monkeypatch, command, why, large, warnings):
    monkeypatch.setattr(kernels, "WHY_INTERPRETED", why)
    if large:  # the two files together, but neither alone
        monkeypatch.setattr(speed, "_LARGE", 2 * len(TRADES))
    ran = cli(f"{command} a.csv b.csv", a=TRADES, b=TRADES.replace("T10", "T11"))
    assert ran.code == 0, ran.err
    assert ran.err.count(WARNING) == ran.err.count("python3-dev") == warnings


@pytest.fixture
def copy(tmp_path):
    """Run a copy of the package, which `python -m` finds first in the working folder."""
    shutil.copytree(ROOT / "fincli", tmp_path / "fincli")
    (tmp_path / "t.csv").write_text(TRADES)

    def run(*words):
        ran = subprocess.run([*FINCLI, *words], cwd=tmp_path, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stderr
        return ran.stdout, " ".join(ran.stderr.split())

    return run


def test_version_says_compiled(cli, monkeypatch):
    monkeypatch.setattr(kernels, "WHY_INTERPRETED", None)
    ran = cli("--version")
    assert (ran.out, ran.err) == (f"fincli {__version__}\n", "kernels: compiled\n")


def test_without_the_extension_a_small_run_is_right_and_quiet(copy, tmp_path):
    for extension in tmp_path.glob("fincli/kernels/_compiled.*"):
        extension.unlink()
    out, err = copy("--version")
    assert out == f"fincli {__version__}\n"
    assert err.startswith("kernels: interpreted, since they were not compiled")
    out, err = copy("vwap", "t.csv")
    assert (
        float(dict(zip(*(line.split(",") for line in out.splitlines()), strict=True))["vwap"]) == 11
    )
    assert WARNING not in err


@pytest.mark.skipif(not any(ROOT.glob("fincli/kernels/_compiled.*")), reason="nothing to go stale")
def test_an_edited_kernel_warns_on_any_input(copy, tmp_path):
    with (tmp_path / "fincli/kernels/sums.py").open("a") as source:
        source.write("\nprint('edited')\n")
    assert "interpreted, since they have changed" in copy("--version")[1]
    out, err = copy("vwap", "t.csv")
    assert "edited" in out.splitlines()  # the source ran, and not the old extension
    assert err.count(WARNING) == 1
    assert "Install fincli again" in err
