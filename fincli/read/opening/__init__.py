"""From flags and a file to a table with its layout."""
