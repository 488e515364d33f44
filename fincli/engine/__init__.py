"""Batches, order and carry: the mechanisms that measures are built from."""
