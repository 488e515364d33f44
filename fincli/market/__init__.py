"""What is rebuilt from rows of events: orders and their fills, and the quote that prevailed."""
