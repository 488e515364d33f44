"""From an input's tables to its batches, in order."""
