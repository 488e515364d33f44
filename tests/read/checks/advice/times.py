from tests.read.checks.advice.case import DATED_Q, EFFECTIVE, MINUTES, VWAP, case, lines

CASES = [
    case(
        "Leave such rows out with --from and --to",
        "vwap t.csv --calendar XNYS",
        {"--from {2024-01-01}": "volume=1"},
        t="time,price,size|1970-01-02 15:00,9,5|2024-03-04 15:00,10,1",
    ),
    case(
        "is not a time that fincli knows",
        MINUTES,
        {"--time-format {'%Y-%m-%d at %Hh%M'}": "time=2024-03-04T10:05"},
        t="time,price,size|2024-03-04 at 10h05,10,1",
    ),
    case(
        "matched to an earlier day's quote",
        EFFECTIVE,
        {"--max-quote-age {2d} {--allow no-quote,no-match}": "mid=10"},
        t="time,price|2024-03-05 10:00,11",
        q=f"{DATED_Q}|2024-03-05 10:30,9,11",
    ),
    case(
        "which no one zone has",
        "vwap t.csv --window 1d --ohlc",
        {"--tz UTC": "volume=1,2", "--tz {America/New_York}": "volume=1,2"},
        t="time,price,size|2024-01-16 08:00+09:00,10,1|2024-01-16 19:30-05:00,10,2",
    ),
    case(
        "rows at which the total size fell",
        f"{VWAP} --cumulative-size",
        {"--day-start {18:00}": "volume=5"},
        t=lines(
            "time,price,size",
            (
                f"2024-03-04 {row}"
                for row in ("14:00,10,100", "14:01,10,102", "21:00,10,1", "21:01,10,4")
            ),
        ),
    ),
    case(
        "could be day-first or",
        MINUTES,
        {"--time-format dmy": "time=2024-04-03", "--time-format mdy": "time=2024-03-04"},
        t="time,price,size|03/04/2024 10:00,10,1",
    ),
    case(
        "could be day-first or",
        EFFECTIVE,
        {"--time-format quotes=mdy": "mid=10"},
        t="time,price|2024-03-04 10:00,11",
        q="time,bid,ask|03/04/2024 09:59,9,11",
    ),
    case(
        "is no epoch of the years",
        MINUTES,
        {"--time-unit {ms} --date {2024-03-04}": "time=2024-03-04T10:00"},
        t="time,price,size|36000000,10,1",
    ),
    case(
        "is no epoch of the years",
        EFFECTIVE,
        {"--time-unit quotes={ms} --date {2024-03-04} {--input-tz UTC}": "mid=10"},
        t="time,price|1709546400,11",
        q="time,bid,ask|35940000,9,11",
    ),
    case(
        "so beside a date it is no time of day",
        f"{MINUTES} --time-unit s",
        {"--time-format %H%M%S": "time=2024-03-04T14:30"},
        "--time-unit s",
        t="date,time,price,size|2024-03-04,143000,10,1",
    ),
    case(
        "was read as seconds since 1970, which is after",
        MINUTES,
        {"--time-format %y%m%d%H%M": "time=2024-03-04T10:00", "--time-unit s": "time=2046-02-23"},
        t="time,price,size|2403041000,10,1",
    ),
    case(
        "so all rows are of one day",
        "vwap t.csv --window 1h",
        {"--col date=k": "volume=1,2"},
        t="k,time,price,size|2024-03-04,10:00,10,1|2024-03-05,10:01,10,2",
    ),
    case(
        "have no date and seem to pass midnight",
        "vwap t.csv --ohlc",
        {"--day-start 17:00": "close=13"},
        t="time,price,size|23:58,10,1|23:59,11,1|00:00,12,1|00:01,13,1",
    ),
    case(
        "pass midnight while their date stays",
        "vwap t.csv --ohlc",
        {"--col date= --day-start 17:00": "close=13"},
        t=lines(
            "date,time,price,size",
            (
                f"2024-03-05,{time},{10 + n},1"
                for n, time in enumerate(["23:58", "23:59", "00:00", "00:01"])
            ),
        ),
    ),
    case(
        "but the quotes have times",
        EFFECTIVE,
        {"--input-tz America/New_York": "mid=10"},
        t="time,price|2024-03-04T15:00Z,11",
        q=f"{DATED_Q}|2024-03-04 10:01,19,21",
    ),
    case(
        "but the quotes have times",
        EFFECTIVE,
        {"--date {2024-03-04}": "mid=10"},
        t="time,price|10:00,11",
        q=DATED_Q,
    ),
    case(
        "no trade is within the times of its book",
        "fading-detect q.csv --rule fade --trades t.csv --tz UTC",
        {"--input-tz {trades=America/New_York}": "reference=90"},
        t="time,side,price,size|2024-03-04 10:00:01,buy,11,10",
        q="time,bid,ask,bid_size,ask_size|2024-03-04T15:00:00Z,9,11,100,100"
        "|2024-03-04T15:00:01.05Z,9,11,100,5|2024-03-04T15:00:02Z,9,11,100,5",
    ),
]
