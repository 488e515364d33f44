"""How much is held at once. Results never depend on these; tests shrink them to prove it."""

BATCH_ROWS = 250_000
BATCH_CELLS = 6_000_000  # fewer rows where many columns are read
BLOCK_BYTES = 12 * 2**20  # of text
SORT_ROWS = 1_000_000  # sorted in memory before spilling
SPILL_ROWS = 16_000  # what a merge holds of each spilled run
TAIL_ROWS = 500_000  # of a moving window, kept in memory
