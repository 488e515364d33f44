"""Which trades count, and which way they went."""
