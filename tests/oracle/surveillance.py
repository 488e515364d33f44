"""The rules of `surveil` as they are defined, by going through all events again and again."""

from collections import defaultdict
from fractions import Fraction

DAY = 86_400
COLUMNS = ["time", "account", "sym", "order_id", "action", "side", "price", "size", "trade_id"]


def drawn_log(rng, count):
    """Events with whole seconds for times. Sizes and prices are few, so that patterns arise."""
    events, resting, time = [], {}, DAY - 40

    def add(order, action, size, **more):
        events.append(
            order | {"time": time, "action": action, "size": size, "trade_id": None} | more
        )

    while len(events) < count:
        time += rng.choice([0] * 16 + [1] * 8 + [2, 2, 5, 5, rng.choice([1, 55, 60, DAY])])
        action = rng.choice(
            ["add"] * (8 if len(resting) < 6 else 2) + ["cancel"] * 5 + ["execute"] * 3 + ["modify"]
        )
        if action == "add" or not resting:
            order = {
                "account": rng.choice("PPPQ"),
                "sym": rng.choice("AAAAB"),
                "order_id": f"o{len(events)}",
                "side": rng.choice(["buy", "sell"]),
                "price": rng.choice([10, 10, 11]),
            }
            resting[order["order_id"]] = order | {"size": rng.choice([10, 10, 10, 50, 100])}
            add(order, "add", resting[order["order_id"]]["size"])
            continue
        order = rng.choice(list(resting.values())[-rng.choice([2, 4, 99]) :])
        if action == "modify":
            order |= {"price": rng.choice([10, 11]), "size": rng.choice([10, 50])}
            add(order, action, order["size"])
            continue
        size = min(order["size"], rng.choice([10, 40, *[100] * 4]))
        trade_id = rng.choice([None, f"t{len(events) // 12}"]) if action == "execute" else None
        add(order, action, size, trade_id=trade_id)
        order["size"] -= size
        others = [o for o in resting.values() if o["side"] != order["side"] and o["size"] > size]
        if action == "execute" and others and rng.random() < 0.4:
            add(other := rng.choice(others), action, size, price=order["price"])
            other["size"] -= size
        if not order["size"]:
            del resting[order["order_id"]]
    return events


def _alert(rule, events, end_time, value):
    ids = list(dict.fromkeys(event["order_id"] for event in events))[:20]
    time, first = min(event["time"] for event in events), events[0]
    return time, end_time, first["account"], first["sym"], rule, float(value), " ".join(ids)


def _stuffing(events, limit, span):
    bursts = []
    for at, event in enumerate(events):
        window = [e for e in events[: at + 1] if e["time"] > event["time"] - span]
        cancels = [e for e in window if e["action"] == "cancel"]
        has_fill = any(e["action"] == "execute" for e in window)
        if event["action"] == "cancel" and len(cancels) >= limit and not has_fill:
            if not bursts or event["time"] - bursts[-1][-1][-1]["time"] > span:
                bursts.append([])
            bursts[-1].append(cancels)
    for hits in bursts:
        counted = [event for cancels in hits for event in cancels]
        yield _alert("stuffing", counted, counted[-1]["time"], max(map(len, hits)))


def _resting(events):
    orders = {}
    for event in events:
        if event["action"] == "add":
            orders[event["order_id"]] = event | {"left": event["size"]}
        elif event["action"] == "modify":
            orders[event["order_id"]] |= {"left": event["size"], "price": event["price"]}
        else:
            orders[event["order_id"]]["left"] -= event["size"]
    return [order for order in orders.values() if order["left"]]


def _baits(events, limits, spans):
    used = set()
    for at, fill in enumerate(events):
        if fill["action"] != "execute":
            continue
        orders = _resting(events[:at])
        meant = sum(order["size"] for order in orders if order["side"] == fill["side"])
        baits = {
            order["order_id"]: order
            for order in orders
            if order["side"] != fill["side"]
            and order["time"] > fill["time"] - 60
            and order["order_id"] not in used
        }
        rule = "layering" if len({order["price"] for order in baits.values()}) > 1 else "spoofing"
        cancels = [
            e
            for e in events[at:]
            if e["action"] == "cancel"
            and e["order_id"] in baits
            and e["time"] <= fill["time"] + spans[rule]
        ]
        shown = sum(order["left"] for order in baits.values())
        pulled = sum(
            min(order["left"], sum(e["size"] for e in cancels if e["order_id"] == name))
            for name, order in baits.items()
        )
        if shown >= limits[rule] * meant and 5 * pulled >= 4 * shown:
            used |= baits.keys()
            yield _alert(rule, list(baits.values()), cancels[-1]["time"], Fraction(shown, meant))


def _wash(events):
    lone, days = [], defaultdict(list)
    for fill in (event for event in events if event["action"] == "execute"):
        others = [e for e in lone if e["side"] != fill["side"] and e["time"] >= fill["time"] - 60]
        by_id = [e for e in others if fill["trade_id"] and e["trade_id"] == fill["trade_id"]]
        by_terms = [e for e in others if all(e[n] == fill[n] for n in ("time", "price", "size"))]
        if twins := by_id or by_terms:
            lone = [e for e in lone if e is not twins[-1]]
            days[fill["time"] // DAY].append((twins[-1], fill))
        else:
            lone.append(fill)
    for trades in days.values():
        volume = sum(min(one["size"], other["size"]) for one, other in trades)
        fills = [fill for trade in trades for fill in trade]
        yield _alert("wash", fills, fills[-1]["time"], volume)


def _close(events, trades, limit, span):
    for day in {trade["time"] // DAY for trade in trades}:
        todays = [trade for trade in trades if trade["time"] // DAY == day]
        last = max(trade["time"] for trade in todays)
        closing = range(max(last - span + 1, day * DAY), last + 1)
        volume = sum(trade["size"] for trade in todays if trade["time"] in closing)
        for side in ("buy", "sell"):
            fills = [
                e
                for e in events
                if (e["action"], e["side"]) == ("execute", side) and e["time"] in closing
            ]
            if (share := Fraction(sum(fill["size"] for fill in fills), volume)) >= limit:
                yield _alert("close", fills, fills[-1]["time"], share)


def alerts(events, trades, limits, spans):
    """Each as its time, end, account, symbol, rule, value and orders, sorted."""
    every = []
    for group in {(event["account"], event["sym"]) for event in events}:
        own = [event for event in events if (event["account"], event["sym"]) == group]
        market = [trade for trade in trades if trade["sym"] == group[1]]
        every += _stuffing(own, limits["stuffing"], spans["stuffing"])
        every += [*_baits(own, limits, spans), *_wash(own)]
        every += _close(own, market, limits["close"], spans["close"])
    return sorted(every)
