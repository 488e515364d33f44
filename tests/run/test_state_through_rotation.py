"""Whatever happens to a server's files between runs, each row counts once."""

import gzip
import os
import random
import shutil
from pathlib import Path

import polars as pl
import pytest
from hypothesis import settings

pytestmark = pytest.mark.thorough

HEADER = "time,sym,price,size\n"
LIVE = Path("logs/trades.csv")


def row(number):
    """Its size is its number."""
    return f"2024-03-04 09:{number // 60:02}:{number % 60:02},A,{10 + number % 7 / 100},{number}\n"


def generation(number):
    return next(LIVE.parent.glob(f"{LIVE.name}.{number}*"), None)


class Server:
    """It writes rows 1, 2, 3 and so on, and so the runs together must print just those."""

    def __init__(self, cli, rng):
        self.cli, self.rng = cli, rng
        self.location = rng.choice(["logs", "'logs/*.csv'", str(LIVE)])
        self.written, self.printed, self.rest_of_line = 0, [], ""
        LIVE.parent.mkdir()
        LIVE.write_text(HEADER)
        self.run()

    def write(self, text):
        with LIVE.open("a") as log:
            log.write(self.rest_of_line + text)
        self.rest_of_line = ""

    def append(self):
        for _ in range(self.rng.randint(1, 6)):
            self.written += 1
            self.write(row(self.written))

    def append_part_of_a_line(self):
        self.written += 1
        line = row(self.written)
        cut = self.rng.choice([10, -2, -1])
        self.write(line[:cut])
        self.rest_of_line = line[cut:]

    def _shift_generations(self):
        self.write("")
        for number in range(8, 0, -1):
            if old := generation(number):
                old.rename(str(old).replace(f".{number}", f".{number + 1}"))

    def rename_and_begin_anew(self):
        self._shift_generations()
        LIVE.rename(f"{LIVE}.1")
        LIVE.write_text(HEADER)

    def copy_and_truncate(self):
        self._shift_generations()
        shutil.copy(LIVE, f"{LIVE}.1")
        LIVE.write_text("")

    def compress(self):
        if (old := generation(self.rng.randint(1, 2))) and old.suffix != ".gz":
            Path(f"{old}.gz").write_bytes(gzip.compress(old.read_bytes()))
            shutil.copystat(old, f"{old}.gz")
            old.unlink()

    def delete_what_was_read(self):
        self.catch_up()
        for path in LIVE.parent.iterdir():
            path.unlink()
        if self.location != str(LIVE) and self.rng.random() < 0.5:
            self.run()
        LIVE.write_text(HEADER)

    def deliver_again(self):
        self.catch_up()
        if not (lines := LIVE.read_text().removeprefix(HEADER)):
            return
        again, text = Path("logs/second.csv"), HEADER + lines
        match self.rng.randrange(4):
            case 0:
                shutil.copy(LIVE, again)
            case 1:
                again.write_bytes(text.replace("\n", "\r\n").encode())
            case 2:
                pl.read_csv(text.encode(), try_parse_dates=True).write_parquet(again)
            case 3:
                pl.read_csv(text.encode()).reverse()[:, ::-1].write_csv(again)
        ran = self.run(may_stop=True)
        assert not ran.code or ran.fails(1, "second.csv", "[repeated-rows]", "the file away")
        again.unlink()

    def correct_in_place(self):
        self.catch_up()
        if ",A,10" in (text := LIVE.read_text()):
            LIVE.write_text(text.replace(",A,10", ",A,11", self.rng.choice([1, -1])))
            assert self.run(may_stop=True).fails(1, "trades.csv", "put the old content back")
            LIVE.write_text(text)

    def die_before_the_state_is_saved(self):
        state, printed = Path("s").read_bytes(), list(self.printed)
        self.run()
        Path("s").write_bytes(state)
        self.printed = printed

    def run(self, *, may_stop=False):
        ran = self.cli(f"vwap {self.location} --running --no-cumulative-size --state s")
        if not (may_stop and ran.code):
            self.printed += ran.numbers("size")
            assert self.printed == list(range(1, self.written + 1 - bool(self.rest_of_line)))
        return ran

    def catch_up(self):
        self.write("")
        self.run()


STEPS = {
    Server.append: 8,
    Server.run: 3,
    Server.append_part_of_a_line: 2,
    Server.rename_and_begin_anew: 2,
    Server.copy_and_truncate: 2,
    Server.compress: 1,
    Server.delete_what_was_read: 1,
    Server.deliver_again: 1,
    Server.correct_in_place: 1,
    Server.die_before_the_state_is_saved: 1,
}


@pytest.mark.parametrize("seed", range(settings().max_examples))
def test_the_runs_print_each_row_once_and_in_order(cli, seed):
    rng = random.Random(seed)
    server = Server(cli, rng)
    for step in rng.choices(list(STEPS), list(STEPS.values()), k=25):
        step(server)
    server.catch_up()
    assert server.printed == list(range(1, server.written + 1))
    assert not os.path.exists("s.lock")
