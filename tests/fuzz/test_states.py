"""State files that are sound as zips, with a changed manifest or carry."""

import io
import json
import zipfile
from pathlib import Path

import polars as pl
import pytest

from tests.fuzz import cases, mutations

LINES = ["vwap --window 2s --ohlc", "vwap --rolling 2s", "vwap --bar trades=3", "spread --every 1s"]


def spoilt_frame(rng, data):
    frame = pl.read_parquet(data)
    name, out = rng.choice(frame.columns or ["none"]), io.BytesIO()
    changes = [
        frame.drop(name, strict=False),
        frame.with_columns(pl.lit(rng.choice([None, -1, "x", 1.5])).alias(name)),
        frame.clear(rng.randrange(2)),
        pl.concat([frame, frame]),
    ]
    rng.choice(changes).write_parquet(out)
    return out.getvalue()


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def first_state(cli, line):
    cli(f"{line} a.csv --state s", a=cases.market(), b=cases.market(range(4, 8)))
    with zipfile.ZipFile("s") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def go_on(cli, line, state):
    Path("s").write_bytes(state)
    return cli(f"{line} a.csv b.csv --state s")


@pytest.mark.parametrize("line", LINES)
def test_a_changed_state_is_refused_or_gives_the_same_rows(cli, generators, line):
    members = first_state(cli, line)
    expected = go_on(cli, line, zipped(members)).rows
    for rng in generators(4):
        name = rng.choice(["manifest.json", rng.choice(list(members))])
        if name.endswith(".json"):
            changed = json.dumps(mutations.of_json(rng, json.loads(members[name])))
        else:
            changed = spoilt_frame(rng, members[name])
        state = zipped(members | {name: changed})
        if rng.random() < 0.2:
            state = mutations.of_bytes(rng, zipped(members))
        ran = go_on(cli, line, state)
        assert ran.fails(1, "error: s is") or ran.rows == expected


def test_a_manifest_from_before_the_seal_is_checked(cli, generators):
    members = first_state(cli, LINES[0])
    manifest = json.loads(members["manifest.json"])
    del manifest["seal"], manifest["memory"]
    manifest["format"] = 2
    for rng in generators(10):
        changed = json.dumps(mutations.of_json(rng, manifest))
        ran = go_on(cli, LINES[0], zipped(members | {"manifest.json": changed}))
        assert ran.code == 0 or "error: " in ran.err
