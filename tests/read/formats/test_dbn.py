"""The vendor's own encoder makes the DBN, and the CSV and JSON that it must agree with."""

import io
import random
from datetime import date
from types import SimpleNamespace

import databento_dbn as dbn
import pytest
import zstandard

from fincli.contract.remarks import Remarks
from fincli.engine import sizes
from fincli.read.formats.dbn import Dbn
from fincli.read.formats.table import BadRows

MIDNIGHT = 1709596800 * 10**9  # 2024-03-05
RTYPES = {"bbo-1s": 195, "cbbo-1m": 193, "cmbp-1": 177, "tcbbo": 194}


def tick(schema, n, *, instrument=None, unit=250_000_000, **more):
    rng, time = random.Random(n), MIDNIGHT + (n - 6) * 10**9
    price = rng.randrange(400, 420) * unit
    fields = {"publisher_id": 1, "instrument_id": instrument or 7 + n % 2}
    fields |= {"ts_event": time - 5, "ts_recv": time}
    fields |= dict(price=price, size=n + 1, side=dbn.Side("AB"[n % 2]), flags=128 + n, **more)
    event = {"action": dbn.Action("A" if n % 3 == 2 else "T"), "ts_in_delta": -n}
    levels = [(price - k * unit, price + k * unit, k + n, k + 1, 3, 4) for k in range(1, 11)]
    pairs = [dbn.BidAskPair(*level) for level in levels]
    if schema in RTYPES:
        fields["rtype"] = dbn.RType.from_int(RTYPES[schema])
    match schema:
        case "trades":
            return dbn.TradeMsg(**fields, **event, depth=1, sequence=n)
        case "mbo":
            return dbn.MBOMsg(**fields, **event, order_id=2**64 - 9 - n, channel_id=2, sequence=n)
        case "mbp-1" | "tbbo":
            return dbn.MBP1Msg(**fields, **event, depth=1, sequence=n, levels=pairs[0])
        case "mbp-10":
            return dbn.MBP10Msg(**fields, **event, depth=1, sequence=n, levels=pairs)
        case "bbo-1s":
            return dbn.BBOMsg(**fields, sequence=n, levels=pairs[0])
        case "cbbo-1m":
            return dbn.CBBOMsg(**fields, levels=dbn.ConsolidatedBidAskPair(*levels[0]))
    return dbn.CMBP1Msg(**fields, **event, levels=dbn.ConsolidatedBidAskPair(*levels[0]))


def mapping(symbol, *days_and_ids):
    intervals = [
        SimpleNamespace(start_date=date(2024, 3, day), end_date=date(2024, 3, day + 1), symbol=key)
        for day, key in days_and_ids
    ]
    return SimpleNamespace(raw_symbol=symbol, intervals=intervals)


def encode(schema, records, **more):
    swapping = [mapping("ES", (4, "7"), (5, "8")), mapping("NQ", (4, "8"), (5, "7"))]
    raw, by_id = dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID
    header = dbn.Metadata(
        "GLBX.MDP3",
        0,
        raw,
        by_id,
        schema and dbn.Schema(schema),
        mappings=swapping if schema else [],
        **more,
    )
    return header.encode() + b"".join(map(bytes, records))


def as_text(data, encoding, pretty=False, symbols=True):
    out = io.BytesIO()
    coder = dbn.Transcoder(
        out, dbn.Encoding(encoding), dbn.Compression.NONE, pretty, pretty, symbols
    )
    coder.write(data)
    coder.flush()
    return out.getvalue()


def announce(instrument, symbol):
    raw = dbn.SType.RAW_SYMBOL
    return dbn.SymbolMappingMsg(0, instrument, MIDNIGHT, raw, "ALL", raw, symbol, 0, 0)


def output(cli, command, data):
    ran = cli(f"{command} t.csv", t=data)
    assert ran.code == 0, ran.err
    return ran.out


@pytest.mark.parametrize(
    ("schema", "command", "version"),
    [
        ("trades", "vwap", 1),
        ("mbo", "vwap", 2),
        ("tbbo", "vwap", 3),
        ("tcbbo", "vwap", 3),
        ("mbp-1", "spread", 1),
        ("mbp-10", "imbalance --levels all", 2),
        ("bbo-1s", "spread", 3),
        ("cbbo-1m", "spread", 3),
        ("cmbp-1", "spread", 3),
    ],
)
def test_every_encoding_gives_what_the_csv_gives(cli, monkeypatch, schema, command, version):
    data = encode(schema, [tick(schema, n) for n in range(12)], version=version)
    expected = output(cli, command, as_text(data, "csv", pretty=True))
    assert "ES," in expected
    assert output(cli, command, as_text(data, "json", pretty=version == 1)) == expected
    assert output(cli, command, zstandard.compress(data)) == expected
    monkeypatch.setattr(sizes, "BLOCK_BYTES", 301)
    assert output(cli, command, data) == expected


@pytest.mark.parametrize("schema", ["trades", "mbo", "mbp-10", *RTYPES])
def test_every_field_is_that_of_the_csv(tmp_path, schema):
    data = encode(schema, [tick(schema, n, ts_out=MIDNIGHT + n) for n in range(9)], ts_out=True)
    (path := tmp_path / "t").write_bytes(data)
    table = Dbn(SimpleNamespace(name="t", path=str(path), index=0))
    [piece] = table.pieces(table.schema, BadRows(False, Remarks()))
    assert piece.load().select(list(table.schema)).write_csv().encode() == as_text(data, "csv")


def test_a_live_recording_may_name_its_symbols_late(cli, monkeypatch):
    records = [tick(schema, 0, instrument=7) for schema in ("trades", "mbp-1")] * 4
    data = encode(None, [*records, announce(8, "NQ"), tick("trades", 1, instrument=8)])
    monkeypatch.setattr(sizes, "BLOCK_BYTES", 600)  # the first blocks know of no symbol
    ran = cli("vwap t.csv", t=data)
    assert dict(zip(ran.texts("sym"), ran.numbers("volume"), strict=True)) == {"7": 4, "NQ": 2}


@pytest.mark.parametrize("encoding", ["dbn", "json"])
def test_a_live_recording_counts_each_trade_once(cli, encoding):
    records = [announce(7, "ES"), announce(8, "NQ"), dbn.SystemMsg(MIDNIGHT, "Heartbeat")]
    records += [tick("trades", 0, instrument=7), tick("mbp-1", 0, instrument=7)]
    records += [tick("mbp-1", 1, instrument=8), announce(7, "YM"), tick("trades", 3, instrument=7)]
    data = encode(None, records)
    data = data if encoding == "dbn" else as_text(data, "json")
    rows = [line.split(",") for line in output(cli, "vwap", data).split()]
    volumes = {row[0]: row[rows[0].index("volume")] for row in rows[1:]}
    assert volumes == {"ES": "1", "NQ": "2", "YM": "4"}
    assert len(output(cli, "spread", data).split()) == 3


@pytest.mark.parametrize("encoding", ["dbn", "csv", "json"])
def test_small_prices_are_scaled_and_statistics_are_refused(cli, encoding):
    def coded(data):
        return data if encoding == "dbn" else as_text(data, encoding)

    data = encode("trades", [tick("trades", 0, unit=10)])
    assert output(cli, "vwap", coded(data)) == output(cli, "vwap", as_text(data, "csv", True))
    stat = dbn.StatMsg(1, 7, MIDNIGHT, MIDNIGHT, MIDNIGHT, 10**9, 1, dbn.StatType.OPENING_PRICE)
    ran = cli("vwap t.csv", t=coded(encode("statistics", [stat])))
    assert ran.code == 1
    assert "Databento's statistics" in ran.err
    bar = dbn.OHLCVMsg(dbn.RType.OHLCV_1M, 1, 7, MIDNIGHT, 1, 6, 1, 2, 5)
    assert cli("vwap t.csv", t=coded(encode("ohlcv-1m", [bar]))).numbers("vwap") == [3e-9]


@pytest.mark.parametrize(("price", "expected"), [("5000", 5e-6), ("2000000.000000000", 2e6)])
def test_the_scale_is_told_beyond_a_sample_of_nulls(cli, price, expected):
    head = "ts_event,rtype,publisher_id,instrument_id,action,price,size\n"
    rows = f"{MIDNIGHT},160,1,7,R,,0\n" * 3000 + f"{MIDNIGHT},160,1,7,T,{price},1\n"
    names, values = (line.split(",") for line in output(cli, "vwap", head + rows).split())
    assert float(values[names.index("vwap")]) == expected


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: data[:-1],
        lambda data: data[:6],
        lambda data: data[:60],
        lambda data: data[:-48] + bytes(48),
        lambda data: data + data,
        lambda data: zstandard.compress(data)[:-9],
    ],
)
def test_damage_is_named(cli, spoil):
    ran = cli("vwap t.csv", t=spoil(encode("trades", [tick("trades", n) for n in range(5)])))
    assert ran.code == 1
    assert "damaged or cut short" in ran.err
