"""What a command is declared with: its options, their values, and its chart."""
