"""Results to files, pipes, the terminal and pictures."""
