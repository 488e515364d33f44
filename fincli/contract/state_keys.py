"""The keys under which --state stores what a run leaves to the next.

Their values are part of the state format. To change one, raise `FORMAT` in run/state_file.py and
migrate. A new key needs neither, if a state that lacks it is still right.
"""

from enum import StrEnum


class _Key(StrEnum):
    def of(self, *parts: str) -> str:
        """Where there is one for each input, say: `price_steps:trades`."""
        return ":".join([self, *parts])


class Carried(_Key):
    """The frames of the carry."""

    NO_ROWS = "no_rows"  # an input's columns, for a run in which nothing is new
    LATEST_TIMES = "latest_times"
    LAST_RESULTS = "last_results"
    TOTALS = "totals"
    MATCHED_ROWS = "matched_rows"

    # Reading and its checks
    RECENT_PRINTS = "recent_prints"
    RARE_PRINTS = "rare_prints"
    PRICE_STEPS = "price_steps"
    TOTAL_SIZES = "total_sizes"
    UNCHANGED_SIDES = "unchanged_sides"

    # Vendors' feeds
    WAITING_MESSAGES = "waiting_messages"
    SEQUENCE_NUMBERS = "sequence_numbers"
    BEGUN_INSTRUMENTS = "begun_instruments"
    BOOK_DAYS = "book_days"

    # Trades
    RUNNING_SUMS = "running_sums"
    WINDOW = "window"  # followed by the suffix of its columns
    LAST_PRICES = "last_prices"
    OPEN_BARS = "open_bars"
    BAR_PRICES = "bar_prices"
    LAST_BARS = "last_bars"
    TICK_RULE = "tick_rule"

    # Quotes
    VENUE_QUOTES = "venue_quotes"
    OPEN_SAMPLES = "open_samples"
    HELD_VALUES = "held_values"
    FLOW = "flow"
    LAST_SHOWN = "last_shown"
    LAST_VERDICTS = "last_verdicts"
    OPEN_EPISODES = "open_episodes"

    # Books
    BOOKS = "books"
    LEVELS = "levels"
    RESTING_ORDERS = "resting_orders"
    UNFINISHED_EVENTS = "unfinished_events"
    INTERLEAVED_EVENTS = "interleaved_events"  # present once they were met, so they are expected
    EXECUTION_BOOKS = "execution_books"
    EXECUTION_ORDERS = "execution_orders"
    BEST_LEVELS = "best_levels"
    HIT_SNAPSHOTS = "hit_snapshots"
    HIT_TRADES = "hit_trades"
    HIT_TIMES = "hit_times"

    # Order logs
    OPEN_ORDERS = "open_orders"
    ORDER_EVENT_COUNT = "order_event_count"
    RECENT_ORDER_ROWS = "recent_order_rows"
    RECENT_MESSAGES = "recent_messages"
    SEEN_ACTIONS = "seen_actions"
    CANCEL_AGES = "cancel_ages"

    # Surveillance
    COMPLETE_UNTIL = "complete_until"
    NEWEST_EVENTS = "newest_events"  # those after it, which wait for any that come late
    STUFFING_EVENTS = "stuffing_events"
    STUFFING_ALERTS = "stuffing_alerts"
    WASH_FILLS = "wash_fills"  # those with no other side yet
    WASH_ALERTS = "wash_alerts"
    BAIT_ORDERS = "bait_orders"  # those that still rest
    BAIT_EVENTS = "bait_events"  # those not yet judged


class Remembered(_Key):
    """The JSON values of `Remarks.memory`."""

    DECIMAL_COMMA = "decimal_comma"
    DAY_FIRST = "day_first"
    IS_OVERNIGHT = "is_overnight"
    HAD_EVENING = "had_evening"
    LAST_TIMES = "last_times"
    CHOSEN_SYMBOLS = "chosen_symbols"
    ROW_KINDS = "row_kinds"
    QUOTED_VENUES = "quoted_venues"
    ORDINARY_PRICES = "ordinary_prices"  # how many were no code for a missing price
    PRICE_CODES = "price_codes"
    ORDER_REMOVALS = "order_removals"  # how many were of unknown orders, and how many in all
    HAS_FORGOTTEN_FILLS = "has_forgotten_fills"
