"""Orders and their fills, from a log, and what they are worth."""
