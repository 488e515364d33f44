"""The rows that checks judge a file by, beside the columns that a run does not use."""
