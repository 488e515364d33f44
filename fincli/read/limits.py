"""Limits far above real use, past which a file is refused before it can exhaust memory."""

LINE_BYTES = 4 * 2**20
COLUMNS = 10_000
LEVELS = 1_000
NESTING = 16
