"""Which way the times of a file run."""
