"""What accounts do with their orders, from the definitions, one event at a time."""

from collections import Counter, defaultdict
from statistics import median


def drawn_feed(rng, length):
    """Events of (second, account, symbol, id, action, price, size). Ended ids may be used again."""
    resting, second = {}, 0
    for nth in range(length):
        second += rng.choice([0, 0, 1, 2, 90])
        key = rng.choice("AB"), f"o{rng.randrange(6)}"
        if key not in resting:
            resting[key] = [rng.choice("XY"), rng.randint(1, 9)]
            yield second, resting[key][0], *key, "add", 10, resting[key][1]
            continue
        account, left = resting[key]
        action = rng.choice(["modify", "cancel", "execute"])
        size = rng.randint(1, 9) if action == "modify" else rng.choice([left, rng.randint(1, left)])
        resting[key][1] = size if action == "modify" else left - size
        if not resting[key][1]:
            del resting[key]
        yield second, account, *key, action, 11 + nth, size


def activity(events, window, fast):
    sums, lives, orders = defaultdict(Counter), defaultdict(list), {}
    for second, account, symbol, order, action, _, size in events:
        total, key = sums[group := (account, symbol, second // window * window)], (symbol, order)
        left, since = orders.get(key, (0, 0))
        if action in ("add", "modify"):
            total.update({"orders" if action == "add" else "replaces": 1})
            total.update(entered=size, withdrawn=left)
            orders[key] = size, second
            continue
        orders[key] = left - size, since
        total.update({"fills": 1, "filled": size} if action == "execute" else {"cancels": 1})
        total.update(withdrawn=size * (action == "cancel"))
        if action == "cancel" and size == left:
            lives[group].append(second - since)
    for group, total in sorted(sums.items()):
        messages, filled = (
            total["orders"] + total["cancels"] + 2 * total["replaces"],
            total["filled"],
        )
        yield {
            name: total[name] for name in ("orders", "replaces", "cancels", "fills", "filled")
        } | {
            "messages": messages,
            "otr": messages / total["fills"] - 1 if filled else None,
            "otr_volume": (total["entered"] + total["withdrawn"]) / filled - 1 if filled else None,
            "fill_ratio": filled / total["entered"] if total["entered"] else None,
            "fast_cancels": sum(life < fast for life in lives[group]),
            "median_life": median(lives[group]) if lives[group] else None,
        }
