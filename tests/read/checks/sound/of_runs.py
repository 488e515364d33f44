"""Sound files as one run under --state finds them, and then as the next does."""


def rewritten_file(m):
    trades = m.days(80, 81)
    first, second = trades[: m.length], trades[m.length :]
    yield "a log that grows", first, trades
    yield "a name that is used again the next day", first, second
    yield "the same file once more", first, first
    same_terms = [old | {"time": new["time"]} for old, new in zip(first, second, strict=True)]
    yield "the same prices and sizes on the next day", first, same_terms


def _reports(trades):
    return [
        {"TransactTime": row["time"], "Symbol": "A", "OrderID": nth // 3, "ExecID": f"e{nth}"}
        | {"ExecRefID": "", "ExecType": "F", "LastPx": row["price"], "LastQty": row["size"]}
        for nth, row in enumerate(trades)
    ]


def revised_fills(m):
    reports = _reports(m.days(80, 81))
    first, last = reports[: m.length], reports[-1]
    names_last = {"ExecID": "x", "ExecRefID": last["ExecID"]}
    yield "a counted fill that is sent again", first, [*first, first[-1]]
    yield (
        "a bust of a fill of the same run",
        first,
        [*reports, last | names_last | {"ExecType": "H"}],
    )
    notice = first[-1] | {"ExecID": "x", "ExecRefID": first[-1]["ExecID"], "ExecType": "K"}
    yield "a counted fill that is released to clearing", first, [*first, notice]
    yield "a correction that changes no term", first, [*first, notice | {"ExecType": "G"}]
