"""Books from events. Vendors translate to the form of `events.py`, for `replay.py`."""
