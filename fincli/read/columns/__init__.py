"""Which column is what: roles, the shapes of books, and times."""
