"""Files, as vendors and people save them, to the batches of `contract/stream.py`."""
