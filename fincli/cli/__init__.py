"""The command line: flags, help and exit codes. Polars loads only once a command runs."""
