"""Limits far above real use, past which a file is refused before it can exhaust memory."""

LINE_BYTES = 4 * 2**20
JSON_LINE_BYTES = 64 * 2**20  # a feed sends a whole book as one message
COLUMNS = 10_000
LEVELS = 1_000
NESTING = 16

# Of an archive, together with the archives in it.
ARCHIVE_MEMBERS = 100_000
ARCHIVE_DEPTH = 3
UNPACKED_BYTES = 256 * 2**30
UNPACKED_RATIO = 200  # to the archive's own size
UNPACKED_AT_ANY_RATIO = 2**30

JSON_BYTES = 256 * 2**20  # of a document that is parsed whole
STATEMENT_BYTES = 256 * 2**20  # of text that holds several tables
WORKBOOK_BYTES = 2**30  # unpacked
SHEET_CELLS = 50_000_000
