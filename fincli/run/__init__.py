"""Joining reading, measures and writing into a run: plain, incremental or on a cluster."""
