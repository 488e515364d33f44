"""Times as Int64 nanoseconds, however they are written."""
