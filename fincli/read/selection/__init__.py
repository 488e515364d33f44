"""Which rows are wanted: --where, --from, --to and --hours."""
